"""Lu's 3D and C-mode images, and Peng's cylindrical array."""

import functools
import math

import numpy as np

import axicon
from axicon._methods.choice import Method
from axicon._reproduce import bench
from axicon._reproduce.bench import MM, SOUND_SPEED, WAVELENGTH
from axicon._reproduce.findings import Section
from axicon.simulation import simulate

AXICON_ANGLE = math.radians(6.6)
# By depth: the widest angle of the 3D image, and the widths of table I in wavelengths.
TABLE = {
    30: (
        37.6,
        {
            "3D lateral": 1.25,
            "3D axial": 0.833,
            "C-mode, fixed ζ": 4.58,
            "C-mode, one frequency": 3.75,
        },
    ),
    100: (
        13.0,
        {
            "3D lateral": 3.33,
            "3D axial": 0.833,
            "C-mode, fixed ζ": 4.58,
            "C-mode, one frequency": 6.25,
        },
    ),
    200: (
        6.6,
        {
            "3D lateral": 6.67,
            "3D axial": 0.833,
            "C-mode, fixed ζ": 5.42,
            "C-mode, one frequency": 8.75,
        },
    ),
}


def _point_at(probe: axicon.Probe, depth: float, width: float | None = None) -> axicon.Acquisition:
    """Return a short record about the echo of one point on the axis."""
    setup = axicon.Setup(
        probe,
        [axicon.Transmit(np.zeros(probe.n_elements), probe.active)],
        sampling_frequency=4 * probe.center_frequency,
        sound_speed=SOUND_SPEED,
        start_time=2 * depth / SOUND_SPEED - 15 / probe.center_frequency,
    )
    return simulate(
        setup, bench.points([0], [depth]), n_samples=240, bandwidth=0.81, element_width=width
    )


@functools.lru_cache(maxsize=3)
def circular_echoes(depth: int) -> axicon.Acquisition:
    probe = axicon.Probe.matrix(167, 167, pitch=0.3 * MM, center_frequency=2.5e6, circular=True)
    return _point_at(probe, depth * MM)


def matrix_array() -> Section:
    section = Section(
        "3D and C-mode",
        "One point on the axis of a circular matrix 50 mm wide, with a pitch of 0.3 mm, at 2.5 MHz "
        "and 81 % bandwidth. Widths are full widths at −6 dB, in wavelengths of 0.6 mm. The 3D "
        "images hear up to 37.6°, 13.0° and 6.6°, and both C-modes up to 6.6°. The paper's 3.75 λ "
        "cannot be reached: a cone of 6.6° allows no less than 6.1 λ at one frequency.",
        "Table I of Lu, 1997.",
    )
    for depth, (degrees, theirs) in TABLE.items():
        echoes, side = circular_echoes(depth), np.linspace(-6, 6, 121) * MM
        grid = axicon.Grid(x=side, y=side[::10], z=(depth + np.linspace(-1.5, 1.5, 61)) * MM)
        f_number = 1 / (2 * math.tan(math.radians(degrees)))
        plane = axicon.reconstruct(echoes, grid, f_number=f_number, apodization="none").envelope[
            0, :, 6
        ]
        widths = {
            "3D lateral": bench.full_width(plane.max(axis=0), side),
            "3D axial": bench.full_width(plane[:, 60], grid.z),
        }
        section.show(f"3D at {depth} mm", plane, axicon.Grid(x=side, z=grid.z))
        for name, frequency in (("C-mode, fixed ζ", None), ("C-mode, one frequency", 2.5e6)):
            layer, options = (
                axicon.Grid(x=side, y=side, z=[depth * MM]),
                {"angle": AXICON_ANGLE, "frequency": frequency},
            )
            image = axicon.reconstruct(echoes, layer, c_mode=options).envelope[0]
            widths[name] = bench.full_width(image[0, 60], side)
            section.show(f"{name}, at {depth} mm", image, layer, 40)
        for name, width in widths.items():
            section.note(f"{depth} mm", name, width * MM / WAVELENGTH, "λ", theirs[name])
    return section


def cylindrical_array(fill: float = 0.05, depths: tuple[int, ...] = (50, 100, 200)) -> Section:
    """Return the experiment with elements whose width is `fill` times the pitch."""
    section = Section(
        "A cylindrical array",
        f"128 × 128 elements, each {fill:g} of the pitch wide, over ±45° of a 40 mm radius, 50 mm "
        "tall, at 1.5 MHz, all fired at once and heard with the full aperture. Widths are angles "
        "about the cylinder's axis. Wider elements hear less from the side, and give up to 5 % "
        "more.",
        "Section 4 of Peng, 2011, finds nearly the same angular resolution at each distance.",
    )
    probe = axicon.Probe.cylindrical(
        128,
        128,
        pitch=40 * MM * math.pi / 256,
        pitch_y=50 * MM / 128,
        radius=40 * MM,
        center_frequency=1.5e6,
    )
    for depth in depths:
        echoes, side = _point_at(probe, depth * MM, fill * probe.pitch), np.linspace(-8, 8, 81) * MM
        grid = axicon.Grid(x=side, y=[0], z=(depth + np.linspace(-1.2, 1.2, 13)) * MM)
        methods: dict[str, Method] = {"Fourier": "fourier", "Delay-and-sum": "das"}
        for name, method in methods.items():
            image = axicon.reconstruct(echoes, grid, method=method, f_number=0).envelope[0]
            width = bench.full_width(image[:, 0].max(axis=0), side)
            section.note(f"{depth} mm from the face", name, math.degrees(width / (40 + depth)), "°")
            if method == "fourier":
                section.show(f"At {depth} mm", image, grid, 40)
    return section
