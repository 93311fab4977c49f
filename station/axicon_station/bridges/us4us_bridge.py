"""Connect a us4us scanner to an Axicon station. It has not met real hardware.

Run it with the Python that has ARRUS 0.11, beside `axicon station --driver us4us`:

    python us4us_bridge.py us4r.prototxt

It needs only ARRUS, NumPy and Python 3.8. The high voltage is on only between the station's start
and its stop, and goes off if the station falls silent or anything here fails.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import queue
import re
import signal
import socket
import struct
import sys
import threading
import time
from typing import Any

import arrus
import numpy as np
from arrus.ops.us4r import Pulse, Rx, Scheme, Tx, TxRx, TxRxSequence

PREFIX, MAGIC = struct.Struct("<4sII"), b"AXB1"
SILENCE, CATCH_UP = 1.25, 0.05
SAMPLE_BLOCK = 64
HELD_PASSES = 4
ATTENUATOR_RANGE = 40.0
USUAL_ATTENUATION = (30.0, 10.0)


def frequency_in(name: str) -> float | None:
    """Return the centre of the band that a probe's name gives, as in C4-2, L14-5/38 or 5L128."""
    if band := re.match(r"[a-z]+(\d{1,2})-(\d{1,2})(?!\d)", name.lower()):
        return 1e6 * (int(band[1]) + int(band[2])) / 2
    single = re.match(r"(\d+(?:\.\d+)?)l\d+", name.lower())
    return 1e6 * float(single[1]) if single else None


class Scanner:
    """The ARRUS session. Each pass goes to `passes`, still in the hardware's own order."""

    def __init__(self, session: Any, options: argparse.Namespace) -> None:
        self.session, self.options = session, options
        self.device = session.get_device("/Us4R:0")
        self.model = self.device.get_probe_model()
        self.passes: queue.Queue[tuple[object, int, float, Any]] = queue.Queue(HELD_PASSES)
        self.fault: str | None = None
        self.run: object | None = None  # It stands for one start, until its stop.
        self.changing = threading.Lock()
        self.device.disable_hv()
        # ARRUS takes no time-gain curve beside this, and cannot say what the configuration set.
        self.device.set_dtgc_attenuation(None)
        self.amplifiers = self.device.get_lna_gain(), self.device.get_pga_gain()
        highest = float(sum(self.amplifiers))
        self.gain_range = max(highest - ATTENUATOR_RANGE, 0.0), highest
        self.center, self.doubts = self.center_frequency()

    def center_frequency(self) -> tuple[float, list[str]]:
        """ARRUS knows only what a probe may be driven at, which for most is 1 to 10 MHz."""
        if self.options.frequency:
            return self.options.frequency * 1e6, []
        low, high = map(float, self.model.tx_frequency_range)
        center, source = frequency_in(self.model.model_id.name), "from its name"
        if center is None or not low <= center <= high:
            center, source = (low + high) / 2, "the middle of ARRUS's range, which may be far off"
        doubt = (
            f"The probe's centre frequency is taken as {center / 1e6:g} MHz, {source}. "
            "The bridge's --frequency sets it."
        )
        print(doubt, flush=True)
        return center, [doubt]

    def hello(self) -> dict[str, Any]:
        model, center = self.model, self.center
        low, high = map(float, model.tx_frequency_range)
        voltage = max(model.voltage_range[0], 5), min(model.voltage_range[1], 90)
        radius = float(np.nan_to_num(model.curvature_radius)) or None  # A concave one is negative.
        probe = {"n_x": int(model.n_elements), "pitch": float(model.pitch), "radius": radius}
        return {
            "type": "hello",
            "name": f"us4us with {model.model_id.name}",
            "probe": {**probe, "center_frequency": center},
            "clock": self.device.sampling_frequency,
            "capabilities": {
                "ensemble": (1, 256),
                "codings": ("plain", "inversion"),
                "weights": "on_off",
                "frequency": (low, high),
                "cycles": (0.5, 32),
                "voltage": voltage,
                "pulse_interval": (35e-6, 1.0),
                "time_gain": self.gain_range,
                "record_depth": (1e-3, 0.3),
                "delay_step": 1 / self.device.sampling_frequency,
                "max_delay": 16.96e-6,
                "n_samples": (SAMPLE_BLOCK, 16384),
                "max_duty_cycle": self.options.max_duty_cycle,
                "burst": True,
            },
            "sweep": {
                "scheme": "diverging" if radius else "plane",
                "frequency": center,
                "cycles": 2,
                "voltage": voltage[0],
                "pulse_interval": 400e-6,
                "record_depth": 0.06,
            },
            "assumptions": [
                "Only within an ensemble or a burst are the times the scanner's own.",
                "The time-gain includes the LNA's {} dB and the PGA's {} dB. Digital attenuation "
                "is off.".format(*self.amplifiers),
                *self.doubts,
            ],
        }

    def load(self, program: dict[str, Any]) -> dict[str, Any]:
        if program["voltage"] != int(program["voltage"]):
            raise ValueError("The voltage must be a whole number of volts.")
        if 2 * program["cycles"] != int(2 * program["cycles"]):
            raise ValueError("The pulse must be a whole number of half cycles.")
        self.program, self.repeats = program, program["burst"] or 1
        self.length = -(-program["n_samples"] // SAMPLE_BLOCK) * SAMPLE_BLOCK
        firings = [*map(self.firing, program["delays"], program["weights"])]
        sequence = TxRxSequence(ops=firings, tgc_curve=[], n_repeats=self.repeats)
        self.buffer, metadata = self.session.upload(
            Scheme(tx_rx_sequence=sequence, work_mode="HOST")
        )
        self.buffer.append_on_new_data_callback(self.take)
        self.buffer.append_on_buffer_overflow_callback(self.overflow)
        custom = metadata[0].data_description.custom
        self.mapping = custom["frame_channel_mapping"]

        usual = (self.gain_range[1] - less for less in USUAL_ATTENUATION)
        gains = list(program["time_gain"] or usual)
        gains *= 2 if len(gains) == 1 else 1
        record = program["n_samples"] / program["sampling_frequency"]
        self.device.set_tgc((np.linspace(0, record, len(gains)).tolist(), gains))

        # With fewer receivers than elements, ARRUS fires each transmit several times.
        each = max(self.mapping.n_frames) / (self.repeats * len(firings))
        pulse_interval = program["pulse_interval"] * max(round(each), 1)
        self.duration = pulse_interval * len(firings)
        late = program["cycles"] / program["frequency"] / 2 + self.options.time_offset * 1e-6
        layers = (getattr(self.model, name, None) for name in ("lens", "matching_layer"))
        late += sum(2 * layer.thickness / layer.speed_of_sound for layer in layers if layer)
        late += custom.get("rx_offset", 0.0)  # Seconds from the first sample to the transmit.
        return {"start_time": -late, "pulse_interval": pulse_interval}

    def firing(self, delays: list[float], weights: list[float]) -> Any:
        program, active = self.program, np.array(weights) != 0
        levels = set(weights) - {0}
        if levels not in ({1}, {-1}):
            raise ValueError("An element is only on or off, so weightings cannot be sent.")
        pulse = Pulse(
            center_frequency=program["frequency"], n_periods=program["cycles"], inverse=-1 in levels
        )
        rx = Rx(
            aperture=np.ones(active.size, bool),
            sample_range=(0, self.length),
            downsampling_factor=round(
                self.device.sampling_frequency / program["sampling_frequency"]
            ),
        )
        tx = Tx(aperture=active, excitation=pulse, delays=np.array(delays)[active])
        return TxRx(tx=tx, rx=rx, pri=program["pulse_interval"])

    def start(self, is_cancelled: Any) -> None:
        self.count, self.run = 0, object()
        self.device.set_hv_voltage(int(self.program["voltage"]))
        # That takes seconds, in which ARRUS lets no other thread run. Let the pings be read.
        time.sleep(CATCH_UP)
        if is_cancelled():
            self.stop()
        else:
            self.session.start_scheme()

    def stop(self) -> None:
        """ARRUS keeps the voltage on while a scheme runs, so each call tries to stop that too."""
        with self.changing:
            self.run = None
        try:
            self.session.stop_scheme()
        finally:
            self.device.disable_hv()

    def take(self, element: Any) -> None:
        """ARRUS swallows a callback's exceptions, and fires again once the element is released."""
        try:
            number, self.count = self.count, self.count + 1
            if self.run and not (self.program["burst"] and number):
                with contextlib.suppress(queue.Full):
                    self.passes.put_nowait(
                        (self.run, number, time.perf_counter(), element.data.copy())
                    )
        except Exception as error:
            self.fault = repr(error)
        if not self.program["burst"]:
            element.release()

    def overflow(self) -> None:
        self.fault = "ARRUS's buffer overflowed."

    def ordered(self, data: Any, repeat: int) -> Any:
        """Return (firing, element, sample) from the hardware's (frame × sample, 32)."""
        mapping = self.mapping
        modules, channels = np.asarray(mapping.us4oems, int), np.asarray(mapping.channels, int)
        firsts = np.asarray(mapping.frame_offsets, int)
        firsts = firsts + repeat * (np.asarray(mapping.n_frames, int) // self.repeats)
        frames = np.where(channels < 0, 0, firsts[modules] + np.asarray(mapping.frames, int))
        records = data.reshape(-1, self.length, data.shape[-1])
        samples = np.ascontiguousarray(
            records[frames, : self.program["n_samples"], channels], "<i2"
        )
        samples[channels < 0] = 0
        samples[modules == 0, 0] = 0  # That row of module 0 holds metadata.
        return samples


class Station:
    """One connection. Only the thread that calls `serve` drives the scanner."""

    def __init__(self, link: socket.socket, scanner: Scanner) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.settimeout(None)
        self.link, self.scanner = link, scanner
        self.commands: queue.Queue[dict[str, Any]] = queue.Queue()
        self.sending, self.ended = threading.RLock(), threading.Event()
        self.heard = time.monotonic()

    def serve(self) -> None:
        try:
            self.send(self.scanner.hello())
            for work in (self.listen, self.forward):
                threading.Thread(target=self.until_lost, args=(work,), daemon=True).start()
            while not self.is_lost():
                if self.scanner.fault:
                    raise RuntimeError(self.scanner.fault)
                with contextlib.suppress(queue.Empty):
                    self.obey(self.commands.get(timeout=0.05))
        except Exception as error:
            self.scanner.stop()
            self.answer({"type": "fault", "message": str(error)[:2000]}).join(SILENCE)
            print(f"The scanner failed: {error}", file=sys.stderr)
        finally:
            self.ended.set()
            self.scanner.stop()
            self.scanner.fault = None
            with contextlib.suppress(OSError):
                self.link.shutdown(socket.SHUT_RDWR)

    def is_lost(self) -> bool:
        """Silence matters only while the voltage is on."""
        if self.scanner.run and time.monotonic() - self.heard > SILENCE:
            self.ended.set()
        return self.ended.is_set()

    def obey(self, command: dict[str, Any]) -> None:
        answer = {"type": "done", "id": command["id"]}
        if command["type"] == "load":
            try:
                answer.update(self.scanner.load(command["program"]))
            except Exception as error:
                answer["refusal"] = f"ARRUS refused the sequence. {error}"[:2000]
        elif command["type"] == "start":
            self.scanner.start(lambda: self.is_lost() or not self.commands.empty())
        else:
            self.scanner.stop()
        self.answer(answer)

    def answer(self, message: dict[str, Any]) -> threading.Thread:
        """A station that has frozen blocks any send, and must not keep the voltage on by that."""
        thread = threading.Thread(target=self.until_lost, args=(self.send, message), daemon=True)
        thread.start()
        return thread

    def until_lost(self, work: Any, *arguments: Any) -> None:
        try:
            work(*arguments)
        except (OSError, struct.error):
            self.ended.set()
        except Exception as error:
            self.scanner.fault = repr(error)

    def listen(self) -> None:
        with self.link.makefile("rb") as stream:
            while True:
                magic, size, _ = PREFIX.unpack(stream.read(PREFIX.size))
                if magic != MAGIC:
                    raise ConnectionError("That is not an Axicon station.")
                command, self.heard = json.loads(stream.read(size)), time.monotonic()
                if "id" in command:
                    self.commands.put(command)

    def forward(self) -> None:
        scanner = self.scanner
        while not self.ended.is_set():
            try:
                run, number, ended, data = scanner.passes.get(timeout=0.5)
            except queue.Empty:
                self.send({"type": "ping"})
                continue
            for repeat in range(scanner.repeats):
                with self.sending:  # No pass may follow the answer to its stop.
                    with scanner.changing:
                        if run is not scanner.run:
                            break
                        samples = scanner.ordered(data, repeat)
                        begun = ended - (scanner.repeats - repeat) * scanner.duration
                    self.send({"type": "echoes", "number": number + repeat, "time": begun}, samples)

    def send(self, header: dict[str, Any], samples: Any = None) -> None:
        text = json.dumps(header).encode()
        payload = b"" if samples is None else samples.data.cast("B")
        with self.sending:
            self.link.sendall(PREFIX.pack(MAGIC, len(text), len(payload)) + text)
            self.link.sendall(payload)


def heed_signals() -> None:
    """Left alone, these would end or freeze the bridge with the high voltage on."""

    def leave(number: int, _: object) -> None:
        if number != signal.SIGTERM:  # A closing terminal sends two, and the stop must finish.
            signal.signal(number, signal.SIG_IGN)
        sys.exit()

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, leave)
    if hasattr(signal, "SIGTSTP"):
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)


def main() -> None:
    parser = argparse.ArgumentParser(description="Connect a us4us scanner to an Axicon station.")
    parser.add_argument("configuration", help="ARRUS's .prototxt file")
    parser.add_argument("--host", default="127.0.0.1", help="the station's address")
    parser.add_argument("--port", type=int, default=8471)
    parser.add_argument("--frequency", type=float, help="the probe's centre frequency, in MHz")
    parser.add_argument(
        "--time-offset", type=float, default=0.0, help="µs by which echoes are late"
    )
    parser.add_argument("--max-duty-cycle", type=float, default=0.01)
    options = parser.parse_args()
    heed_signals()
    with contextlib.suppress(KeyboardInterrupt), arrus.Session(options.configuration) as session:
        scanner = Scanner(session, options)
        print(f"Dialling {options.host}, port {options.port}. Ctrl-C stops it.", flush=True)
        while True:
            try:
                link = socket.create_connection((options.host, options.port), timeout=1)
            except OSError:
                pass
            else:
                with link:
                    Station(link, scanner).serve()
                print("The station has gone, and the high voltage is off.", flush=True)
            time.sleep(1)


if __name__ == "__main__":
    main()
