"""The benchmark's workloads, with points planted in their echoes."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon.simulation import Phantom, simulate

Point = tuple[float, float]


@dataclass(frozen=True)
class Workload:
    """One probe, sequence and grid. `floor` is the least speed-up over PyMUST that passes."""

    name: str
    setup: axicon.Setup
    n_samples: int
    grid: axicon.Grid
    f_number: float
    points: tuple[Point, ...]
    batch: int
    floor: float

    @property
    def angles(self) -> NDArray[np.float64]:
        """The steering angles, in radians."""
        lags = np.array([t.delays[1] - t.delays[0] for t in self.setup.transmits])
        return np.asarray(np.arcsin(lags * self.setup.sound_speed / self.setup.probe.pitch), float)

    def reconstructor(self, threads: int | None = None) -> axicon.Reconstructor:
        """Plan the default path, with the workload's f-number."""
        return axicon.Reconstructor(
            self.setup, self.grid, n_samples=self.n_samples, f_number=self.f_number, threads=threads
        )

    def planted(self, frame: int) -> tuple[int, ...]:
        """Return which points a frame holds: half of them, and never the same twice running."""
        subsets = list(itertools.combinations(range(len(self.points)), len(self.points) // 2))
        return subsets[frame % len(subsets)]

    @functools.cached_property
    def _echoes(self) -> NDArray[np.float32]:
        echoes = []
        for x, z in self.points:
            phantom = Phantom(x=[x], z=[z])
            samples = simulate(self.setup, phantom, n_samples=self.n_samples).samples[0]
            echoes.append(samples * (600 / np.abs(samples).max()))
        return np.array(echoes)

    def frames(self, count: int) -> NDArray[np.int16]:
        """Return int16 RF in which no two frames are alike."""
        random = np.random.default_rng(0)
        samples = np.empty((count, *self._echoes.shape[1:]), np.int16)
        for frame in range(count):
            noise = random.integers(-8, 9, samples.shape[1:], np.int16)
            samples[frame] = self._echoes[list(self.planted(frame))].sum(axis=0) + noise
        return samples

    def check(self, image: NDArray[np.complex64], frame: int, *, lit: float = np.inf) -> None:
        """Raise unless the frame's points are within half a wavelength and the others are dark.

        Points further than `lit` from the axis are left out.
        """
        present, absent = [], []
        for index, (x, z) in enumerate(self.points):
            columns, rows = np.abs(self.grid.x - x) < 3e-3, np.abs(self.grid.z - z) < 3e-3
            patch = np.abs(image[np.ix_(rows, columns)])
            row, column = np.unravel_index(patch.argmax(), patch.shape)
            miss = np.hypot(self.grid.x[columns][column] - x, self.grid.z[rows][row] - z)
            if abs(x) > lit:
                continue
            if index not in self.planted(frame):
                absent.append(patch.max())
            elif miss <= self.setup.wavelength / 2:
                present.append(patch.max())
            else:
                raise SystemExit(f"{self.name}, frame {frame}: a point is {miss * 1e3:.2f} mm off.")
        if not max(absent) < min(present) / 5:
            raise SystemExit(f"{self.name}, frame {frame}: a point shows that was not planted.")


def _setup(pitch: float, frequency: float, degrees: NDArray[np.float64]) -> axicon.Setup:
    probe = axicon.Probe.linear(128, pitch=pitch, center_frequency=frequency)
    transmits = axicon.plane_waves(probe, np.radians(degrees))
    return axicon.Setup(probe, transmits, sampling_frequency=4 * frequency)


def _grid(n_x: int, dx: float, n_z: int, top: float, bottom: float) -> axicon.Grid:
    return axicon.Grid(x=(np.arange(n_x) - (n_x - 1) / 2) * dx, z=np.linspace(top, bottom, n_z))


def _mm(*points: Point) -> tuple[Point, ...]:
    return tuple((x * 1e-3, z * 1e-3) for x, z in points)


WORKLOADS = (
    Workload(
        "linear-11",
        _setup(0.3e-3, 5.208e6, np.linspace(-16, 16, 11)),
        1536,
        _grid(256, 0.15e-3, 448, 5e-3, 55e-3),
        f_number=1.5,
        points=_mm((-12, 9), (5, 17), (14, 26), (-7, 35), (0, 44), (9, 51)),
        batch=50,
        floor=80,
    ),
    Workload(
        "phased-1",
        _setup(0.15e-3, 2.5e6, np.zeros(1)),
        1558,
        _grid(64, 0.3e-3, 480, 2e-3, 120e-3),
        f_number=1.0,
        points=_mm((-4.05, 12), (3.15, 30), (-1.95, 48), (1.05, 70), (-0.15, 92), (0.15, 114)),
        batch=400,
        floor=40,
    ),
    Workload(
        "sector-11",
        _setup(0.15e-3, 2.5e6, np.linspace(-45, 45, 11)),
        1558,
        _grid(512, 0.3e-3, 480, 2e-3, 120e-3),
        f_number=0.0,
        points=_mm(
            (-4.05, 20), (3.15, 45), (-1.05, 75), (0.15, 60), (-24.15, 24.15), (22.35, 43.9)
        ),
        batch=20,
        floor=50,
    ),
)

_, _PHASED, _SECTOR = WORKLOADS
_C5_2V = axicon.Probe.curved(128, pitch=0.508e-3, radius=49.57e-3, center_frequency=3.57e6)

SECTORS = (
    replace(
        _SECTOR,
        name="diverging-1",
        setup=replace(
            _PHASED.setup, transmits=axicon.diverging_waves(_PHASED.setup.probe, [0], np.pi / 2)
        ),
        batch=50,
        floor=20,
    ),
    Workload(
        "curved-1",
        axicon.Setup(_C5_2V, [axicon.Transmit(np.zeros(128))], sampling_frequency=4 * 3.57e6),
        2226,
        _grid(256, 0.8e-3, 480, -9.6e-3, 120e-3),
        f_number=1.5,
        points=_mm((-18, 19.9), (10, 40), (-42, 60), (0.4, 80), (58, 70), (-10, 110)),
        batch=50,
        floor=3,
    ),
)


def with_array_beams(workload: Workload) -> Workload:
    """Return a workload of plane waves with as many array beams in their place, just as wide."""
    setup = workload.setup
    highest = 2 * np.pi / setup.wavelength * np.sin(workload.angles.max())
    wavenumbers = np.linspace(0, highest, (len(setup.transmits) + 1) // 2)
    beams = axicon.array_beams(setup.probe, wavenumbers)
    return replace(workload, setup=replace(setup, transmits=beams))
