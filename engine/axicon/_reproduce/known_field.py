"""Peng's experiments: any known field, and a curved array."""

import math

import numpy as np

import axicon
from axicon._reproduce import bench
from axicon._reproduce.bench import MM
from axicon._reproduce.findings import Section
from axicon.simulation import simulate


def cylindrical_wave() -> Section:
    section = Section(
        "Any known field",
        "128 elements over 37 mm at 2.5 MHz, with 80 % bandwidth, are driven with the phase and "
        "the amplitude of a cylindrical wave from their own centre. The general method images a "
        "point at 50 mm, and an arc of seven that is 58 mm wide. Then the fast path for a 90° "
        "diverging wave is set against the general method, on the cyst.",
        "Section 3 of Peng, 2011.",
    )
    probe = axicon.Probe.linear(128, pitch=37 * MM / 128, center_frequency=2.5e6)
    aside = np.abs(probe.positions[:, 0])
    wave = axicon.Transmit(aside / bench.SOUND_SPEED, np.sqrt(aside.min() / aside))
    angles = np.linspace(-1, 1, 7) * math.asin(29 / 50)
    arc = bench.points(50 * MM * np.sin(angles), 50 * MM * np.cos(angles))
    echoes = simulate(bench.setup_of([wave], probe), arc, n_samples=1000, bandwidth=0.8)
    close, whole = bench.span((-3, 3), (48, 52), 0.04), bench.span((-34, 34), (36, 54), 0.15)
    point = axicon.reconstruct(echoes, close).envelope[0]
    name = "Cylindrical wave"
    section.note(name, "Lateral width", bench.full_width(point.max(axis=0), close.x), "mm", 1.2)
    section.note(name, "Axial width", bench.full_width(point.max(axis=1), close.z), "mm", 0.8)
    frame = axicon.reconstruct(echoes, whole).data[0]
    section.note(name, "Worst miss on the arc", bench.worst_miss(frame, whole, arc), "mm")
    section.show("The arc", frame, whole, 40)

    waves = axicon.diverging_waves(bench.PROBE, [0], math.pi / 2, bench.SOUND_SPEED)
    echoes, grid = (
        bench.fire(bench.cyst(), bench.setup_of(waves)),
        bench.span((-45, 45), (20, 70), 0.4),
    )
    fast = axicon.reconstruct(echoes, grid).envelope[0]
    general = axicon.reconstruct(echoes, grid, method="general").envelope[0]
    match = np.corrcoef(fast.ravel(), general.ravel())[0, 1]
    section.note("Diverging wave", "Envelopes' correlation", match)
    section.show("A diverging wave, by the fast path", fast, grid)
    section.show("The same, by the general method", general, grid)
    return section


def curved_array() -> Section:
    section = Section(
        "A curved array",
        "One row of Peng's cylinder: 128 elements over ±45° of a 40 mm radius, at 1.5 MHz, all "
        "fired at once and heard with the full aperture. Widths are angles about the array's "
        "centre.",
        "Section 4 of Peng, 2011, finds nearly the same angular resolution at each distance.",
    )
    radius = 40 * MM
    probe = axicon.Probe.curved(
        128, pitch=radius * math.pi / 256, radius=radius, center_frequency=1.5e6
    )
    setup = bench.setup_of([axicon.Transmit(np.zeros(128))], probe)
    angles, radii = np.meshgrid(np.radians([-30, 0, 30]), radius + np.array([50, 100, 200]) * MM)
    phantom = bench.points(
        (radii * np.sin(angles)).ravel(), (radii * np.cos(angles)).ravel() - radius
    )
    echoes = simulate(setup, phantom, n_samples=1750, bandwidth=0.8)
    for depth in (50, 100, 200):
        grid = bench.span((-12, 12), (depth - 3, depth + 3), 0.1)
        width = bench.full_width(axicon.reconstruct(echoes, grid).envelope[0].max(axis=0), grid.x)
        section.note(f"{depth} mm from the face", "Width", math.degrees(width / (40 + depth)), "°")
    grid = bench.span((-135, 135), (0, 210), 0.4)
    frame = axicon.reconstruct(echoes, grid).data[0]
    section.note("All nine points", "Worst miss", bench.worst_miss(frame, grid, phantom), "mm")
    section.show("Nine points", frame, grid)
    return section
