"""Drawing a probe, a scheme, a way of sampling and some points."""

import dataclasses

import numpy as np
import scipy.linalg

N_SET_UPS = 240
SPEED = 1540.0
KINDS = (
    *(("linear", s) for s in ("plane", "plane", "diverging", "lines", "single", "beams")),
    *(("linear", s) for s in ("hadamard", "inverted", "golay", "laser", "square")),
    *(("phased", s) for s in ("plane", "diverging", "sector")),
    *(("curved", s) for s in ("flash", "plane", "arc", "lines", "single")),
    *(("matrix", s) for s in ("plane", "diverging", "beams")),
    ("cylindrical", "flash"),
)
SAMPLINGS = ("RF", "I/Q", "band-pass")


@dataclasses.dataclass
class SetUp:
    """Delays (transmit, element) are counted from each transmit's first element to fire."""

    seed: int
    shape: str
    scheme: str
    sampling: str
    frequency: float
    bandwidth: float
    speed: float
    n_x: int
    n_y: int
    pitch: float
    radius: float | None
    positions: np.ndarray = None
    normals: np.ndarray = None
    delays: np.ndarray = None
    weights: np.ndarray = None
    angles: np.ndarray | None = None
    sources: np.ndarray | None = None
    origins: np.ndarray | None = None
    chips: list | None = None
    points: np.ndarray = None
    start: float = 0.0
    n_samples: int = 0

    @property
    def wavelength(self):
        return self.speed / self.frequency

    @property
    def rate(self):
        rates = {"RF": 8 if self.scheme == "inverted" else 4, "I/Q": 1.25, "band-pass": 4 / 3}
        return rates[self.sampling] * self.frequency

    def __str__(self):
        return (
            f"{self.seed}: {self.shape} {self.scheme} × {len(self.delays)}, {self.sampling}, "
            f"{self.frequency / 1e6:.1f} MHz, {self.pitch / self.wavelength:.2f} λ, "
            f"to {self.points[:, 2].max() * 1e3:.0f} mm"
        )


def draw(seed):
    random = np.random.default_rng([15, seed])
    shape, scheme = KINDS[seed % len(KINDS)]
    sampling = "RF" if scheme in ("inverted", "laser") else SAMPLINGS[seed // len(KINDS) % 3]
    is_volume = shape in ("matrix", "cylindrical")
    # The deepest point lies from 6 to 100 mm down, and the frequency suits that.
    deepest = min(np.exp(random.uniform(np.log(6e-3), np.log(130e-3))), 0.1)
    reach = random.uniform(*((25, 45) if is_volume else (50, 130)))
    speed = float(random.choice([SPEED, 1480.0, 1580.0]))
    frequency = round(reach * speed / deepest, -4)
    wavelength = speed / frequency
    pitch = wavelength * random.uniform(*((0.5, 0.8) if shape == "phased" else (0.5, 1.5)))
    n_x = 16 if is_volume else 32 if scheme in ("single", "hadamard", "square") else 64
    one = SetUp(
        *(seed, shape, scheme, sampling, frequency),
        bandwidth=random.uniform(*((0.25, 0.4) if sampling == "band-pass" else (0.45, 0.7))),
        speed=speed,
        n_x=n_x,
        n_y=n_x if is_volume else 1,
        pitch=pitch,
        radius=n_x * pitch / random.uniform(0.7, 1.2)
        if shape in ("curved", "cylindrical")
        else None,
    )
    _place_elements(one)
    half_sector = _fire(one, random)
    _place_points(one, random, deepest, half_sector)
    return one


def _place_elements(one):
    along = np.tile(np.arange(one.n_x) - (one.n_x - 1) / 2, one.n_y) * one.pitch
    y = np.repeat(np.arange(one.n_y) - (one.n_y - 1) / 2, one.n_x) * one.pitch
    turn = along / one.radius if one.radius else 0 * along
    one.normals = np.stack([np.sin(turn), 0 * y, np.cos(turn)], axis=1)
    one.positions = np.stack([along, y, 0 * y], axis=1)
    if one.radius:
        one.positions = one.radius * (one.normals - [0, 0, 1]) + y[:, None] * [0, 1, 0]


def _fire(one, random):
    """Set the transmits. Return the half angle of the sector that they are meant to show."""
    where, scheme, count = one.positions, one.scheme, int(random.choice([1, 2, 3, 5, 7]))
    n, width, half_sector = len(where), np.ptp(where[:, 0]), 0.0
    paths, weights = np.zeros((1, n)), None
    if scheme in ("plane", "inverted", "golay", "square", "arc"):
        count = {"square": n, "inverted": min(count, 3), "golay": min(count, 3)}.get(scheme, count)
        span = np.radians(random.uniform(3, 15))
        if one.shape == "phased":
            count, span = 11, np.radians(random.uniform(20, 40))
            half_sector = 0.8 * span
        angles = (
            np.linspace(-span, span, count) if count > 1 else random.uniform(-span, span, 1) / 2
        )
        paths = np.outer(np.sin(angles), where[:, 0]) + np.outer(np.cos(angles), where[:, 2])
        if scheme == "arc":
            paths = np.outer(np.sin(angles), one.pitch * np.arange(n))
        else:
            one.angles = angles
    elif scheme == "diverging":
        half = np.radians(
            random.uniform(20, 45) if one.shape == "phased" else random.uniform(15, 25)
        )
        aside = np.linspace(-1, 1, count) * width / 8 * (count > 1)
        one.sources = np.stack([aside, 0 * aside, 0 * aside - width / 2 / np.tan(half)], axis=1)
        paths, half_sector = np.linalg.norm(where - one.sources[:, None], axis=2), 0.75 * half
    elif scheme == "sector":
        half = np.radians(random.uniform(25, 40))
        turns, focus = np.linspace(-half, half, 48), random.uniform(1.2, 2) * width
        one.sources = focus * np.stack([np.sin(turns), 0 * turns, np.cos(turns)], axis=1)
        paths, half_sector = -np.linalg.norm(where - one.sources[:, None], axis=2), 0.85 * half
    elif scheme == "lines":
        lines, focus = np.arange(8, n - 8), random.uniform(25, 45) * one.pitch
        one.origins, one.sources = where[lines], where[lines] + focus * one.normals[lines]
        paths = -np.linalg.norm(where - one.sources[:, None], axis=2)
        weights = 1.0 * (np.abs(np.arange(n) - lines[:, None]) <= 8)
    elif scheme == "single":
        paths, weights, one.sources = np.zeros((n, n)), np.eye(n), where
    elif scheme == "hadamard":
        paths, weights = np.zeros((n, n)), scipy.linalg.hadamard(n).astype(float)
    elif scheme == "beams":
        step = 2 * np.pi / one.wavelength * np.sin(np.radians(random.uniform(3, 6)))
        phases = np.outer(step * np.arange(1, 3), where[:, 0])
        weights = np.array([np.ones(n), *(f(row) for row in phases for f in (np.cos, np.sin))])
        paths = np.zeros(weights.shape)
    weights = np.ones(paths.shape) if weights is None else weights
    if scheme in ("inverted", "golay"):
        paths, weights, one.angles = np.repeat(paths, 2, 0), np.repeat(weights, 2, 0), None
        if scheme == "inverted":
            weights[1::2] *= -1
        else:
            one.chips = [[1, 1, 1, -1], [1, 1, -1, 1]] * count
    firsts = np.where(weights, paths, np.inf).min(axis=1, keepdims=True)
    one.delays, one.weights = (weights != 0) * (paths - firsts) / one.speed, weights
    return half_sector


def _place_points(one, random, deepest, half_sector):
    """Three points at different depths, within what the scheme is meant to show."""
    shallowest = max(3e-3, deepest / random.uniform(2.5, 8))
    depths, points = np.linspace(shallowest, deepest, 3), []
    for depth in depths:
        side, up = random.uniform(-1, 1, 2)
        y = up * 0.2 * np.ptp(one.positions[:, 1])
        if half_sector:
            points.append(
                [depth * np.sin(side * half_sector), y, depth * np.cos(side * half_sector)]
            )
        elif one.radius:
            turn = 0.25 * side * one.n_x * one.pitch / one.radius * (one.scheme != "plane" or 0.5)
            far = one.radius + depth
            points.append([far * np.sin(turn), y, far * np.cos(turn) - one.radius])
        else:
            lean = one.angles.mean() if one.angles is not None else 0.0
            points.append([0.25 * side * one.n_x * one.pitch + depth * np.tan(lean) / 2, y, depth])
    one.points = np.array(points)
    ways = 1 if one.scheme == "laser" else 2
    farthest = np.linalg.norm(one.points[:, None] - one.positions, axis=2).max()
    one.start = float(random.choice([0, 0.4])) * shallowest / one.speed * (ways - 1)
    end = ways * (farthest + 8 * one.wavelength) / one.speed + one.delays.max()
    one.n_samples = 4 * int((end - one.start) * one.rate / 4 + 1)
