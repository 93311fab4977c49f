"""Lu and Cheng's experiments: resolution, motion, aberration and noise."""

import numpy as np
import scipy.fft

import axicon
from axicon._reproduce import bench
from axicon._reproduce.bench import FOCUSED, MM, PROBE
from axicon._reproduce.findings import Section
from axicon.simulation import simulate

# By depth: the width and the sidelobe of an exact direct sum, and the patent's own sidelobe.
_EXPECTED: dict[str, dict[int, tuple[object, str]]] = {
    "1 plane wave": {38: (1.44, "−35.5; patent −36"), 70: (2.56, "−30.4; patent −30")},
    "11 plane waves": {38: (1.08, "−43.6"), 70: (1.72, "−35.0")},
    "91 plane waves": {38: (1.08, "−63.7; patent −65"), 70: (1.96, "−53.4; patent −55")},
    "11 array beams": {38: ("1.00", "−45.7"), 70: (1.68, "−36.6")},
    "91 array beams": {38: ("1.00", "−66.0"), 70: (1.84, "−54.7")},
}
_COMPARED = ("11 plane waves", "91 plane waves", "11 array beams", "91 array beams", FOCUSED)
_FASTEST = 0.214


def resolution() -> Section:
    section = Section(
        "Resolution of each scheme",
        "One point on the axis of 128 × 0.15 mm at 2.5 MHz, with 58 % bandwidth and the full "
        "aperture. Width is the full width at −6 dB. Sidelobe averages each column's peak, in "
        "dB, from 5 to 20 mm aside. The focused beams have their focus at 70 mm. Two-way "
        "focusing repeats every 19 mm here, and its sidelobe includes that copy.",
        "An exact direct sum for example E of US 7,957,609. The patent's widths match half widths.",
    )
    for depth in (38, 70):
        capture = bench.record(bench.points([0], [depth * MM]))
        grid = bench.span((-20, 20), (depth - 10, depth + 10), 0.05)
        for name, (setup, options) in bench.schemes().items():
            frame = axicon.reconstruct(bench.fire(capture, setup), grid, **options).data[0]
            width, sidelobe = bench.spread(frame, grid)
            theirs = _EXPECTED.get(name, {}).get(depth, ("", ""))
            section.note(name, f"Width at {depth} mm", width, "mm", theirs[0])
            section.note(name, f"Sidelobe at {depth} mm", sidelobe, "dB", theirs[1])
            if depth == 38:
                section.show(name, frame, grid, 60)
    return section


def motion() -> Section:
    section = Section(
        "Motion during a frame",
        "The point at 70 mm moves at 214 mm/s, the patent's fastest, with 187 µs from each "
        "transmit to the next. The peak is set against the still point's.",
    )
    grid = bench.span((-20, 20), (63, 77), 0.1)
    for name in _COMPARED:
        (setup, options), still = bench.schemes()[name], 0.0
        middle = bench.PULSE_INTERVAL * (len(setup.transmits) - 1) / 2
        for way, vx, vz in (("Still", 0, 0), ("Sideways", _FASTEST, 0), ("Along z", 0, _FASTEST)):
            point = bench.Drifting(z=70 * MM, density=1, vx=vx, vz=vz, centred_at=middle)
            echoes = simulate(setup, point, n_samples=bench.N_SAMPLES)
            frame = axicon.reconstruct(echoes, grid, **options).data[0]
            peak = float(np.abs(frame).max())
            section.note(name, f"{way}: width", bench.spread(frame, grid)[0], "mm")
            if vx or vz:
                section.note(name, f"{way}: peak", bench.decibels(peak / still), "dB")
            else:
                still = peak
            if vz:
                section.show(f"{name}, along z", frame, grid)
    return section


def aberration_and_noise() -> Section:
    section = Section(
        "Aberration and noise",
        "The contrast of an 8 mm cyst at 50 mm. A phase screen delays each element at random, on "
        "transmit and on receive. The noise has the pulse's band, and its peak is a share of the "
        "peak of one plane wave's echoes. Every scheme has the same voltage on its elements.",
    )
    random, capture = np.random.default_rng(1), bench.cyst()
    shifts = random.uniform(-1, 1, PROBE.n_elements) / PROBE.center_frequency
    peak = np.abs(bench.fire(capture, bench.schemes()["1 plane wave"][0]).samples[0]).max()
    for name in _COMPARED:
        setup, options = bench.schemes()[name]
        imaging = axicon.Reconstructor(setup, bench.CYST_GRID, n_samples=bench.N_SAMPLES, **options)
        clean = np.asarray(bench.fire(capture, setup).samples)
        share = scipy.fft.rfftfreq(bench.N_SAMPLES, 1 / 4) - 1
        band = np.interp(share, np.linspace(-1, 1, 201), np.blackman(201))
        noise = scipy.fft.irfft(scipy.fft.rfft(random.standard_normal(clean.shape)) * band)
        noise *= peak / np.abs(noise[0, 0]).max()
        cases = {"Clean": clean}
        for size in (0.25, 0.375):
            cases[f"±{size} λ"] = np.asarray(
                bench.fire(capture, setup, screen=size * shifts).samples
            )
        cases |= {f"Noise {100 * level:.0f} %": clean + level * noise for level in (0.25, 0.5)}
        for case, samples in cases.items():
            frame = imaging(samples)[0]
            section.note(name, case, bench.cyst_contrast(frame), "dB")
            if "91 array" in name:
                section.show(f"{name}: {case.lower()}", frame, bench.CYST_GRID)
    return section
