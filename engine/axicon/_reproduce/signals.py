"""Harmonics, codes and incoherent compounding, which the papers name and do not measure."""

import math
from typing import Any

import numpy as np

import axicon
from axicon._reproduce import bench
from axicon._reproduce.bench import MM, PROBE
from axicon._reproduce.findings import Section
from axicon.simulation import simulate

_PULSE = axicon.plane_waves(PROBE, [0])
_POINT = bench.points([0], [40 * MM])
_GRID = bench.span((-8, 8), (30, 50), 0.05)


def harmonics() -> Section:
    section = Section(
        "Harmonic imaging",
        "A point at 40 mm, whose second harmonic is 20 dB below its fundamental, with noise 40 dB "
        "below the echo. Each level is the image's peak in that band, over that of one pulse.",
        "Theory.",
    )
    pair = bench.setup_of(axicon.inverted_pairs(_PULSE), samples_per_period=8)
    both = simulate(pair, _POINT, n_samples=1400, harmonic=0.1, noise=0.01)
    one = axicon.Acquisition(bench.setup_of(_PULSE, samples_per_period=8), both.samples[:, :1])
    for name, band, theirs in (("Fundamental", (2e6, 3e6), ""), ("Harmonic", (4.4e6, 5.6e6), 6.02)):
        summed, single = (
            axicon.reconstruct(e, _GRID, band=band).envelope.max() for e in (both, one)
        )
        section.note("Pulse inversion", name, bench.decibels(summed / single), "dB", theirs)
    cases = {
        "Fundamental": (one, "off"),
        "Filter": (one, "filter"),
        "Pulse inversion": (both, None),
    }
    for name, (echoes, harmonic) in cases.items():
        frame = axicon.reconstruct(echoes, _GRID, harmonic=harmonic).envelope[0]
        section.note(name, "Lateral width", bench.full_width(frame.max(axis=0), _GRID.x), "mm")
        section.note(name, "Axial width", bench.full_width(frame.max(axis=1), _GRID.z), "mm")
        section.show(name, frame, _GRID)
    return section


def codes() -> Section:
    section = Section(
        "Coded excitation",
        "The point again. SNR is its peak over the RMS image of white noise, and the gain is over "
        "one plain pulse of the same voltage. Sidelobe is the worst on the axis more than 2 mm "
        "away.",
        "Theory: the time-bandwidth product, and twice the Golay code's length.",
    )
    cases: dict[str, tuple[Any, float]] = {
        "Plain pulse": (_PULSE, 1),
        "Chirp of 10 µs": (axicon.chirps(PROBE, _PULSE, 10e-6), 10e-6 * PROBE.center_frequency),
        "Golay pair of 8 chips": (axicon.golay_pairs(PROBE, _PULSE, 8), 16),
    }
    capture, random, plain = bench.record(_POINT), np.random.default_rng(0), 0.0
    for name, (transmits, gain) in cases.items():
        echoes = bench.fire(capture, bench.setup_of(transmits))
        imaging = axicon.Reconstructor(echoes.setup, _GRID, n_samples=bench.N_SAMPLES)
        frame = np.abs(imaging(echoes.samples)[0])
        noise = imaging(random.standard_normal((8, *echoes.samples.shape[1:]))).std()
        plain = plain or frame.max() / noise
        theory = f"{10 * math.log10(gain):.1f}"
        section.note(name, "Gain", bench.decibels(frame.max() / noise / plain), "dB", theory)
        axis = frame[np.abs(_GRID.z - 40 * MM) > 2 * MM, _GRID.x.size // 2]
        section.note(name, "Sidelobe", bench.decibels(axis.max() / frame.max()), "dB")
        section.note(name, "Axial width", bench.full_width(frame.max(axis=1), _GRID.z), "mm")
        section.show(name, frame, _GRID, 60)
    return section


def speckle() -> Section:
    section = Section(
        "Incoherent compounding",
        "11 plane waves to ±10°, on the speckle between the cyst and the probe. Speckle contrast "
        "is the envelope's standard deviation over its mean.",
        "Rayleigh's distribution.",
    )
    waves = axicon.plane_waves(PROBE, np.radians(np.linspace(-10, 10, 11)), bench.SOUND_SPEED)
    echoes, grid = (
        bench.fire(bench.cyst(), bench.setup_of(waves)),
        bench.span((-10, 10), (22, 58), 0.15),
    )
    even = (np.abs(grid.x) < 4 * MM) & (np.abs(grid.z[:, None] - 33 * MM) < 9 * MM)
    for name, theirs in (("coherent", 0.52), ("incoherent", "")):
        frame = axicon.reconstruct(echoes, grid, compounding=name).envelope[0]
        section.note(
            name.title(), "Speckle contrast", frame[even].std() / frame[even].mean(), "", theirs
        )
        section.show(name.title(), frame, grid)
    before, after = (section[name, "Speckle contrast"] for name in ("Coherent", "Incoherent"))
    section.note("Incoherent", "Lower by", 100 * (1 - after / before), "%")
    return section
