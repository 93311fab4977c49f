"""The tests that every driver must pass. They need pytest.

Subclass `DriverContract` in a test file, and give it a `driver` fixture. With real hardware they
fire the default sweep, so put the probe in water first.
"""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Iterator

import numpy as np
import pytest

import axicon
from axicon._clock import monotonic
from axicon_station._checks import check_program, checked_program
from axicon_station._driver import Driver, Echoes, ScannerLostError
from axicon_station._program import Program
from axicon_station._shot import Shot

__all__ = ["DriverContract"]

_RANGES = ("frequency", "cycles", "voltage", "pulse_interval", "record_depth")


class DriverContract:
    """`patience` is how long the scanner may take to open, or to give a pass, in s."""

    patience = 120.0

    def is_transmitting(self, driver: Driver) -> bool:
        """Say whether the high voltage is on. Ask the hardware, or its stand-in, not the driver."""
        raise NotImplementedError("Override is_transmitting in your subclass of DriverContract.")

    @pytest.fixture
    def opened(self, driver: Driver) -> Iterator[Driver]:
        deadline = time.monotonic() + self.patience
        with contextlib.closing(driver):
            while True:
                try:
                    driver.open()
                    break
                except ScannerLostError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.1)
            yield driver
            driver.stop()

    def test_it_states_its_limits_and_a_default_within_them(self, opened: Driver) -> None:
        able, sweep = opened.capabilities, opened.default_sweep
        assert opened.name
        assert (
            checked_program(opened, sweep, None).setup.probe.n_elements == opened.probe.n_elements
        )
        assert opened.simulated or able.voltage, "A real scanner states its voltages."
        for name in _RANGES:
            if limits := getattr(able, name):
                assert getattr(sweep, name) is not None, f"The default sweep has no {name}."
                with pytest.raises(axicon.InputError, match=name):
                    checked_program(opened, sweep.model_copy(update={name: 2 * limits[1]}), None)

    def test_nothing_fires_before_a_start(self, opened: Driver) -> None:
        assert not self.is_transmitting(opened)
        opened.stop()
        check_program(opened, _load(opened), None)
        opened.check()
        assert not self.is_transmitting(opened)

    def test_its_passes_are_as_its_program_says(self, opened: Driver) -> None:
        program = _load(opened)
        opened.start()
        shots = [Shot.of(program, self._next(opened), None) for _ in range(3)]
        assert self.is_transmitting(opened)
        assert (np.diff([shot.number for shot in shots]) > 0).all()
        assert (np.diff([shot.time for shot in shots]) > 0).all()
        assert 0 <= monotonic() - shots[-1].arrival < self.patience
        echoes = axicon.Acquisition(program._sections[0].setup, shots[-1].part(0).samples[:1])
        image = axicon.reconstruct(echoes).data
        assert np.isfinite(image).all()
        assert image.any(), "The echoes are all zero."

    def test_it_stops_and_starts_again_as_it_was(self, opened: Driver) -> None:
        program = _load(opened)
        opened.start()
        before = self._next(opened).number
        opened.stop()
        assert not self.is_transmitting(opened)
        opened.stop()
        opened.start()
        assert (between := self._next(opened).number) > before
        opened.stop()
        assert _load(opened) == program
        opened.start()
        assert self._next(opened).number > between

    def test_another_thread_can_stop_it(self, opened: Driver) -> None:
        _load(opened)
        opened.start()
        self._next(opened)
        (other := threading.Thread(target=opened.stop)).start()
        other.join(self.patience)
        assert not self.is_transmitting(opened)

    def test_it_fires_the_other_sweeps_that_it_offers(self, opened: Driver) -> None:
        able, default = opened.capabilities, opened.default_sweep
        changes: list[dict[str, object]] = [
            {
                "n_angles": min(max(able.n_angles[0], 3), able.n_angles[1]),
                "angle_span": min(able.angle_span[1], 0.2),
            },
            {"ensemble": min(able.ensemble[1], max(default.ensemble, 2))},
            {"chain": default.parts[: able.max_parts - 1]},
            {"voltage": able.voltage and able.voltage[0]},
            {"time_gain": able.time_gain or ()},
        ]
        for change in changes:
            program = opened.load(checked_program(opened, default.model_copy(update=change), None))
            opened.start()
            assert Shot.of(program, self._next(opened), None).samples.shape == program.shape
            opened.stop()

    def test_a_burst_is_back_to_back_and_ends_or_is_refused(self, opened: Driver) -> None:
        burst = dataclasses.replace(checked_program(opened, opened.default_sweep, None), burst=3)
        if not opened.capabilities.burst:
            with pytest.raises(axicon.InputError, match="burst"):
                check_program(opened, burst, None)
            return
        program = opened.load(burst)
        opened.start()
        shots = [Shot.of(program, self._next(opened), None) for _ in range(3)]
        assert np.diff([shot.number for shot in shots]).tolist() == [1, 1]
        assert np.diff([shot.time for shot in shots]) == pytest.approx(program.duration, rel=1e-3)
        assert opened.read() is None

    def _next(self, driver: Driver) -> Echoes:
        deadline = time.monotonic() + self.patience
        while (echoes := driver.read()) is None:
            assert time.monotonic() < deadline, f"No pass came in {self.patience:g} s."
        return echoes


def _load(driver: Driver) -> Program:
    return driver.load(checked_program(driver, driver.default_sweep, None))
