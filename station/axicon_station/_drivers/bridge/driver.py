"""The station's end of a bridge that can fire any program, such as the one for us4us."""

import contextlib
import dataclasses
import math
import socket
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon_client._sequence import Sweep
from axicon_station._checks import checked_program
from axicon_station._driver import READ_WITHIN, Driver, Echoes, ScannerLostError
from axicon_station._drivers.bridge.connection import Connection
from axicon_station._drivers.bridge.messages import Hello
from axicon_station._listening import listen
from axicon_station._program import Program

PORT = 8471

_LOAD_PATIENCE, _START_PATIENCE = 40.0, 10.0


class BridgeDriver(Driver):
    """Listens on `host` and `port` for one bridge at a time. `sound_speed` is in m/s."""

    name = "A scanner behind a bridge"
    _stop_patience = 1.0

    def __init__(
        self, *, host: str = "127.0.0.1", port: int = PORT, sound_speed: float = 1540.0
    ) -> None:
        self.sound_speed = sound_speed
        self._listener, self._address = listen(host, port, "a bridge"), f"{host}, port {port}"
        self._listener.settimeout(READ_WITHIN)
        self._connection: Connection | None = None
        self._first = self._next = 0

    def open(self) -> None:
        self._drop("The station has let go of the bridge.")
        self._connection = connection = Connection(self._accept())
        hello, payload = connection.hello()
        try:
            self._learn(hello, payload)
            checked_program(self, self.default_sweep, None)
        except (axicon.AxiconError, TypeError) as error:
            raise connection.close(f"The bridge's scanner was refused. {error}") from None
        self.name = hello.name

    def sampling_frequency(self, sweep: Sweep) -> float:
        """Return the lowest whole fraction of the clock that has four samples in a period."""
        frequency = sweep.frequency or self.probe.center_frequency
        harmonic = 2 if any(part.coding == "inversion" for part in sweep.parts) else 1
        return self._clock / max(math.floor(self._clock / (4 * harmonic * frequency)), 1)

    def load(self, program: Program) -> Program:
        assert self._connection is not None
        done = self._connection.command("load", _LOAD_PATIENCE, program=self._describe(program))
        setup = dataclasses.replace(
            program.setup,
            start_time=program.setup.start_time if done.start_time is None else done.start_time,
            pulse_interval=done.pulse_interval or program.setup.pulse_interval,
        )
        self._connection.pass_size = self._size(program)
        self._program = dataclasses.replace(program, setup=setup)
        return self._program

    def start(self) -> None:
        assert self._connection is not None
        self._first = self._next
        try:
            self._connection.command("start", _START_PATIENCE)
        except axicon.InputError as refusal:
            raise self._connection.close(f"The bridge would not start. {refusal}") from None

    def read(self) -> Echoes | None:
        assert self._connection is not None
        if not (delivery := self._connection.next_pass(READ_WITHIN)):
            return None
        header, payload, arrival = delivery
        if (number := self._first + header.number) < self._next:
            raise self._connection.close("The bridge's pass numbers did not rise.")
        self._next, ecg = number + 1, np.array(header.ecg).reshape(-1, 2)
        return Echoes(self._samples(payload), number, arrival, header.time, ecg)

    def check(self) -> None:
        assert self._connection is not None
        self._connection.check()

    def stop(self) -> None:
        """A bridge that does not answer is hung up on, which stops it too."""
        if connection := self._connection:
            with contextlib.suppress(ScannerLostError):
                connection.command("stop", self._stop_patience)

    def close(self) -> None:
        self._drop("The station has ended.")
        self._listener.close()

    def _accept(self) -> socket.socket:
        """Pass over connections that end with no word: a bridge may first check that we listen."""
        while True:
            try:
                link = self._listener.accept()[0]
            except (TimeoutError, ConnectionError):
                raise ScannerLostError(f"Waiting for a bridge to dial {self._address}.") from None
            link.settimeout(READ_WITHIN)
            try:
                if link.recv(1, socket.MSG_PEEK):
                    return link
            except TimeoutError:  # Its hello may still come.
                return link
            except ConnectionError:
                pass
            link.close()

    def _drop(self, cause: str) -> None:
        if self._connection:
            self._connection.close(cause)
        self._connection = None

    def _learn(self, hello: Hello, payload: bytes) -> None:
        if payload or not (hello.clock > 0 and hello.sweep.record_depth):
            raise axicon.InputError(
                "It gave no clock or record_depth. For a Verasonics, use --driver verasonics."
            )
        self.probe, self._clock = axicon.Probe(**hello.probe), hello.clock
        self.capabilities, self.default_sweep = hello.capabilities, hello.sweep
        self.assumptions = hello.assumptions

    def _describe(self, program: Program) -> dict[str, Any]:
        sweep, setup = program.sweep, program.setup
        return sweep.model_dump(
            include={"cycles", "voltage", "pulse_interval", "time_gain", "trigger", "trigger_delay"}
        ) | {
            "frequency": setup.probe.center_frequency,
            "sampling_frequency": setup.sampling_frequency,
            "n_samples": program.n_samples,
            "burst": program.burst,
            "ecg": program.has_ecg,
            "delays": [transmit.delays.tolist() for transmit in setup.transmits],
            "weights": [transmit.weights.tolist() for transmit in setup.transmits],
        }

    def _size(self, program: Program) -> int:
        return program.size

    def _samples(self, payload: NDArray[np.uint8]) -> NDArray[Any]:
        return payload.view("<i2").reshape(self._program.shape)


class Us4usDriver(BridgeDriver):
    """Waits for `us4us_bridge.py`."""

    name = "us4us"
