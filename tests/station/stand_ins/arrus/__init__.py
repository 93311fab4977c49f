"""A strict stand-in for ARRUS and a us4R-lite: 128 elements on two modules of 32 receivers.

Its "configuration" is a folder. It logs there what the hardware does, and overflows when a file
called `overflow` appears. One called `stuck` makes a stop fail once, and with `slow` the supply
keeps the interpreter's lock as it settles. `settings.json` may give the `probe`'s name, its `band`,
and the gains in dB of the `lna`, the `pga` and the digital attenuator, `dtgc`.
The probe looks at one point, x = 6 mm and z = 25 mm.
"""

import contextlib
import ctypes
import json
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

CLOCK, SPEED, COUNT, PITCH = 65e6, 1540.0, 128, 0.298e-3
POINT = 6e-3, 25e-3
LENS = SimpleNamespace(thickness=0.5e-3, speed_of_sound=1000.0)
MATCHING = SimpleNamespace(thickness=0.2e-3, speed_of_sound=2500.0)
RX_OFFSET, MASKED = 0.37e-6, 17
WIRING = np.random.RandomState(0).permutation(COUNT)


def require(condition, what):
    if not condition:
        raise ValueError(f"Illegal argument: {what}")


class Us4R:
    sampling_frequency = CLOCK

    def __init__(self, log, folder):
        self._log, self._folder, self.volts, self.running = log, folder, 0, False
        self._settings = {"probe": "L128", "band": (2e6, 8e6), "lna": 24, "pga": 30, "dtgc": None}
        if (file := folder / "settings.json").exists():
            self._settings |= json.loads(file.read_text())
        self._has_curve = False

    def get_probe_model(self):
        return SimpleNamespace(
            model_id=SimpleNamespace(manufacturer="stand-in", name=self._settings["probe"]),
            n_elements=COUNT,
            pitch=PITCH,
            curvature_radius=0.0,
            tx_frequency_range=tuple(self._settings["band"]),
            voltage_range=(0, 75),
            lens=LENS,
            matching_layer=MATCHING,
        )

    def set_hv_voltage(self, voltage):
        require(isinstance(voltage, int) and 5 <= voltage <= 75, "voltage")
        self.volts = voltage
        self._log(f"volts {voltage}")
        if (self._folder / "slow").exists():
            ctypes.PyDLL(None).usleep(1_400_000)

    def disable_hv(self):
        require(not self.running, "a scheme is running")
        self.volts = 0
        self._log("volts 0")

    def get_lna_gain(self):
        return self._settings["lna"]

    def get_pga_gain(self):
        return self._settings["pga"]

    def set_dtgc_attenuation(self, attenuation):
        require(attenuation in (None, *range(0, 43, 6)), "dtgc attenuation")
        require(attenuation is None or not self._has_curve, "digital attenuation beside a curve")
        self._settings["dtgc"] = attenuation

    def set_tgc(self, tgc_curve):
        (times, gains), top = tgc_curve, self._settings["lna"] + self._settings["pga"]
        require(self._settings["dtgc"] is None, "a curve beside digital attenuation")
        require(len(times) == len(gains) > 1, "TGC")
        require(max(top - 40, 0) <= min(gains) <= max(gains) <= top, "tgc samples")
        self._has_curve = True
        self._log(f"gain {gains[0]:g}-{gains[-1]:g}")


class Session:
    def __init__(self, cfg_path="us4r.prototxt", medium=None):
        self._folder, self._thread = Path(cfg_path), None
        self._device = Us4R(self._log, self._folder)
        self._log(f"numpy {np.__version__}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop_scheme()

    def get_device(self, path):
        require(path == "/Us4R:0", "device")
        return self._device

    def upload(self, scheme):
        require(self._thread is None, "a scheme is running")
        require(scheme.work_mode == "HOST", "work mode")
        ops, repeats = scheme.tx_rx_sequence.ops, scheme.tx_rx_sequence.n_repeats
        require(1 <= 2 * len(ops) <= 1024, "the number of firings")
        require(len({op.rx.sample_range for op in ops}) == 1, "one sample range")
        echoes = np.stack([_echoes(op, self._device.get_probe_model()) for op in ops])

        # Each transmit is fired twice, and each module hears 32 elements each time.
        modules, halves, channels = WIRING // 64, WIRING // 32 % 2, WIRING % 32
        frames, each = 2 * np.arange(len(ops))[:, None] + halves, 2 * len(ops)
        data = np.zeros((2, repeats, each, echoes.shape[2], 32))
        for repeat in range(repeats):  # A gain for each repeat tells them apart.
            data[modules, repeat, frames, :, channels] = echoes / (1 + repeat)
        self._echoes, self._duration = data, each * repeats * ops[0].pri
        channels = np.where(np.arange(COUNT) == MASKED, -1, channels)
        mapping = SimpleNamespace(
            frames=frames.astype(np.int16),
            channels=np.tile(channels, (len(ops), 1)).astype(np.int8),
            us4oems=np.tile(modules, (len(ops), 1)).astype(np.uint8),
            frame_offsets=np.array([0, each * repeats], np.uint32),
            n_frames=np.array([each * repeats] * 2, np.uint32),
        )
        self._on_data, self._on_overflow = [], []
        buffer = SimpleNamespace(
            append_on_new_data_callback=self._on_data.append,
            append_on_buffer_overflow_callback=self._on_overflow.append,
        )
        custom = {"frame_channel_mapping": mapping, "rx_offset": RX_OFFSET}
        return buffer, [SimpleNamespace(data_description=SimpleNamespace(custom=custom))]

    def start_scheme(self):
        require(self._thread is None and self._device.volts, "running, or with no voltage")
        self._stopped, self._thread = threading.Event(), threading.Thread(target=self._fire)
        self._log("start")
        self._device.running = True
        self._thread.start()

    def stop_scheme(self):
        if self._thread:
            if (stuck := self._folder / "stuck").exists():
                stuck.unlink()
                raise RuntimeError("The sequencer did not answer.")
            self._stopped.set()
            self._thread.join()
            self._thread, self._device.running = None, False
            self._log("stop")

    def _fire(self):
        """In HOST mode, nothing more is fired until the last element has been released."""
        echoes = np.rint(self._echoes * self._device.volts).astype(np.int16)
        echoes[0, :, :, 0] = 30000  # Metadata.
        released, data = threading.Event(), np.empty((echoes.size // 32, 32), np.int16)

        def release():
            data[:] = -1  # The driver has its memory back.
            released.set()

        released.set()
        while not self._stopped.wait(max(self._duration, 0.03)):
            calls = []
            if (self._folder / "overflow").exists():
                calls = [(callback,) for callback in self._on_overflow]
            elif released.is_set():
                released.clear()
                data[:] = echoes.reshape(-1, 32)
                element = SimpleNamespace(data=data, release=release)
                calls = [(callback, element) for callback in self._on_data]
            for callback, *arguments in calls:
                with contextlib.suppress(Exception):
                    callback(*arguments)

    def _log(self, event):
        with (self._folder / "log").open("a") as log:
            log.write(f"{time.time()} {event}\n")


def _echoes(op, model):
    """Return (element, sample) for 1 V. The pulse begins at each delay, and crosses the lens."""
    tx, rx, pulse = op.tx, op.rx, op.tx.excitation
    active, delays, (first, last) = np.asarray(tx.aperture), np.asarray(tx.delays), rx.sample_range
    require(active.dtype == bool and active.shape == np.shape(rx.aperture) == (COUNT,), "aperture")
    require(delays.shape == (active.sum(),), "one delay for each active element")
    require(0 <= delays.min() <= delays.max() <= 16.96e-6, "delays")
    require(0.5 <= pulse.n_periods <= 32 and 2 * pulse.n_periods % 1 == 0, "periods")
    low, high = model.tx_frequency_range
    require(low <= pulse.center_frequency <= high and isinstance(pulse.inverse, bool), "pulse")
    require(64 <= last - first <= 16384 and (last - first) % 64 == 0, "the number of samples")
    require(isinstance(rx.downsampling_factor, int) and rx.downsampling_factor > 0, "decimation")
    rate, length = CLOCK / rx.downsampling_factor, pulse.n_periods / pulse.center_frequency
    require(max(35e-6, last / rate) <= op.pri <= 1, "PRI")

    flights = np.hypot(PITCH * (np.arange(COUNT) - 63.5) - POINT[0], POINT[1]) / SPEED
    late = (
        length / 2 + RX_OFFSET + sum(2 * s.thickness / s.speed_of_sound for s in (LENS, MATCHING))
    )
    frequencies = np.fft.rfftfreq(size := 2 * last + 4096, 1 / rate)
    turn = -2j * np.pi * frequencies
    sent = np.exp(np.outer(delays + flights[active] + late, turn)).sum(axis=0)
    sent *= np.exp(-(((frequencies - pulse.center_frequency) * min(2 * length, 8e-7)) ** 2))
    heard = np.fft.irfft(sent * np.exp(np.outer(flights, turn)), size)[:, first:last]
    return heard * (-20 if pulse.inverse else 20)
