"""Opening each file with default options, and finding its points."""

import dataclasses

import numpy as np

import axicon
from axicon._checks.causes import cause_of
from tests.set_ups.drawing import KINDS, SetUp, draw
from tests.set_ups.echoes import echoes_of
from tests.set_ups.saving import formats_for, save

TOLERANCE = 0.5  # Wavelengths.
_SEARCHED = 4
_FAINTEST = 10 ** (-26 / 20)
# Of the warnings, these say that points may be out of place or missing.
_CAUSES = (
    "Echoes do not fit their description",
    "Steered waves do not line up",
    "Grating lobes",
    "Gap between waves",
)


@dataclasses.dataclass
class Verdict:
    """`miss` is the worst point's, in wavelengths. It is infinite for one that does not show."""

    set_up: SetUp
    format: str
    precision: str
    miss: float
    causes: list[str]

    @property
    def is_right(self):
        return self.miss <= TOLERANCE

    def __str__(self):
        return f"{self.set_up}, {self.format} in {self.precision}: {self.miss:.2f} λ {self.causes}"


def judge(seed, folder):
    one = draw(seed)
    formats, turn = formats_for(one), seed // len(KINDS)
    name = formats[(turn + seed % len(KINDS)) % len(formats)]
    real = np.random.default_rng([16, seed]).choice([np.float32, np.float64])
    image = axicon.reconstruct(axicon.load(save(one, echoes_of(one), name, folder, real)))
    causes = [cause for cause in map(cause_of, image.warnings) if cause in _CAUSES]
    misses, peaks = np.transpose([_find(image, point, one.wavelength) for point in one.points])
    # An image has the scale of delay-and-sum, so a point is as bright as its aperture is large.
    depths = np.linalg.norm(one.points[:, None] - one.positions, axis=2).min(axis=1)
    levels = peaks / np.clip(depths / 1.5 / one.pitch, 1, one.n_x) ** (1 + (one.n_y > 1))
    miss = misses.max() if levels.min() > _FAINTEST * levels.max() else np.inf
    return Verdict(one, name, np.dtype(real).name, miss, causes)


def _find(image, point, wavelength):
    """Return how far the nearby peak is from a point, in wavelengths, and its height."""
    grid, envelope = image.grid, np.abs(image.data[0])
    axes = [grid.z, grid.x] if grid.y is None else [grid.z, grid.y, grid.x]
    truth = point[[2, 0]] if grid.y is None else point[::-1]
    near = [
        np.flatnonzero(np.abs(axis - place) <= _SEARCHED * wavelength)
        for axis, place in zip(axes, truth, strict=True)
    ]
    patch = envelope[np.ix_(*near)]
    if min(patch.shape) < 3 or not patch.any():
        return np.inf, 0.0
    # The centroid of the peak's top falls between the grid's points, on a tilted ridge too.
    top = np.maximum(patch - 0.8 * patch.max(), 0)
    places = np.meshgrid(*(a[n] for a, n in zip(axes, near, strict=True)), indexing="ij")
    found = [np.average(place, weights=top) for place in places]
    return float(np.linalg.norm(found - truth) / wavelength), float(patch.max())
