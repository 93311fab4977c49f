"""Zagzebski and Mistretta's two uses of HYPR."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._processing import Apodization, Weighting
from axicon._reproduce import bench
from axicon._reproduce.bench import MM
from axicon._reproduce.findings import Section
from axicon.simulation import Bolus, Phantom, simulate

_PROBE = axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6)
_BOLUS = Bolus(width=0.03, height=0.024, density=15e6, rise=5, sound_speed=bench.SOUND_SPEED)
_PATENT = "US 8,111,810 expects four times the SNR in a composite of 16 frames."


def _rms(values: NDArray[Any]) -> float:
    return float(np.sqrt(np.mean(values**2)))


def noise(level: float = 1.0, band_window: Apodization = "none") -> Section:
    """Return the experiment with noise of `level` times the first frame's RMS."""
    section = Section(
        "HYPR: noise",
        "A bolus brightens a 10 mm spot by 12 dB over 16 frames of one plane wave, on a 5 MHz "
        f"linear array. The noise has {100 * level:.0f} % of the echoes' RMS, and is measured "
        "between two scans. "
        "The time course is the spot's mean envelope. Its worst error is a share of its peak, and "
        "includes the lift that noise gives any envelope. Projections smear the spot over a "
        "scene as full as this one.",
        _PATENT,
    )
    setup = bench.setup_of(axicon.plane_waves(_PROBE, [0]), _PROBE)
    grid = bench.span((-12, 12), (10, 30), 0.15)
    clean = np.asarray(simulate(setup, _BOLUS, n_samples=1000, frame_times=np.arange(16.0)).samples)
    random = np.random.default_rng(0)
    scans = [clean + level * clean[0].std() * random.standard_normal(clean.shape) for _ in range(2)]

    def envelopes(samples: NDArray[Any], **options: Any) -> NDArray[np.float32]:
        scan = axicon.Acquisition(setup, samples)
        return axicon.reconstruct(scan, grid, band_window=band_window, **options).envelope

    spot = np.hypot(grid.x, grid.z[:, None] - _BOLUS.z) < 0.6 * _BOLUS.radius
    truth = envelopes(clean)[:, spot].mean(axis=1)
    first, second = map(envelopes, scans)
    plain = first.mean() / _rms(first - second)

    def note_course(name: str, frames: NDArray[Any]) -> None:
        error = np.abs(frames[:, spot].mean(axis=1) - truth).max() / truth.max()
        section.note(name, "Time course's error", 100 * error, "%")

    note_course("No HYPR", first)
    section.show("One noisy frame", first[3], grid, 40)
    for weighting in get_args(Weighting):
        first, second = (envelopes(scan, hypr={"weighting": weighting}) for scan in scans)
        section.note(weighting, "Gain in SNR", first.mean() / _rms(first - second) / plain, "×", 4)
        note_course(weighting, first)
        section.show(f"HYPR, {weighting}", first[3], grid, 40)
    return section


def interleaved() -> Section:
    section = Section(
        "HYPR: one line in four",
        "A linear scan of 64 focused beams fires every fourth in each of 16 frames, while the "
        "bolus passes. The error is the RMS difference from a whole scan at that moment, over its "
        "mean.",
    )
    lines = np.arange(-31.5, 32) * _PROBE.pitch
    order = np.arange(64).reshape(-1, 4).T.ravel()
    beams = axicon.focused_beams(_PROBE, lines[order], _BOLUS.z, bench.SOUND_SPEED, f_number=2)
    setup, grid = bench.setup_of(beams, _PROBE), axicon.Grid(x=lines, z=np.arange(120, 280) * 1e-4)
    still = _BOLUS.at(0)
    inside = np.hypot(still.x, still.z - _BOLUS.z) < _BOLUS.radius
    scatterers = (
        Phantom(
            x=still.x[m],
            z=still.z[m],
            amplitudes=still.amplitudes[m],
            sound_speed=still.sound_speed,
        )
        for m in (~inside, inside)
    )
    tissue, spot = (
        np.asarray(bench.fire(bench.record(p, _PROBE), setup).samples) for p in scatterers
    )
    levels = _BOLUS.level(np.arange(16.0)).astype(np.float32)
    parts = axicon.reconstruct(
        axicon.Acquisition(setup, np.vstack([tissue, spot])), grid, method="das"
    )
    truth = np.abs(parts.data[0] + levels[:, None, None] * parts.data[1])
    scan = axicon.Acquisition(setup, tissue + levels.repeat(16).reshape(4, 64, 1, 1) * spot)

    def note(name: str, frames: NDArray[Any]) -> None:
        section.note(name, "Error", 100 * _rms(frames - truth) / truth.mean(), "%")
        section.show(name, frames[2], grid, 40)

    section.show("The whole scan", truth[2], grid, 40)
    interpolated = [
        [np.interp(lines, lines[n % 4 :: 4], row[n % 4 :: 4]) for row in frame]
        for n, frame in enumerate(truth)
    ]
    note("Interpolation", np.array(interpolated))
    union = np.stack([truth[line % 4 :: 4, :, line].mean(axis=0) for line in range(64)], axis=1)
    note("The composite alone", np.broadcast_to(union, truth.shape))
    for frames in (16, 4):
        options = {"interleave": 4, "frames": frames}
        restored = axicon.reconstruct(scan, grid, method="das", hypr=options).envelope
        note(f"HYPR over {frames} frames", restored)
    return section
