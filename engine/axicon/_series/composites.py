"""HYPR on a reconstruction's own images, whole or interleaved."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Complex, Real
from axicon._methods.imager import Imager, Looks, read_frame
from axicon._methods.scan_lines import ScanLines
from axicon._processing import Hypr
from axicon._series.hypr import Composer


class Composites:
    """Each frame gives one image for each of the `interleave` runs of its beams."""

    def __init__(self, imager: Imager, options: Hypr) -> None:
        self._imager, self._composer = imager, Composer(options, imager.problem.grid)
        self._count, looks = options.interleave, imager.looks
        self._groups = [
            [looks[n] for n in part] for part in np.array_split(range(len(looks)), self._count)
        ]
        self._shares = list(map(self._share, self._groups)) if self._count > 1 else []
        self._recent: deque[Real] = deque(maxlen=options.frames - options.frames % self._count)

    def __call__(self, samples: Samples, chosen: range) -> Complex:
        """Return these images. Each is the same whichever others are asked for."""
        length = self._count * samples.shape[0]
        near = self._composer.neighbours(chosen, length)
        shares = [self._shares[n % self._count] for n in near] if self._shares else None
        images = self._composer.series(self._envelopes(samples, near), shares, chosen, length)
        return images.astype(np.complex64)

    def follow(self, samples: Samples) -> Complex:
        """Take a live scan's next frame, and return its last image, composed from the past."""
        self._recent.extend(self._envelopes(samples, range(self._count)))
        shares = self._shares * (len(self._recent) // self._count)
        return self._composer(list(self._recent), shares or None, -1).astype(np.complex64)

    def _envelopes(self, samples: Samples, images: range) -> Real:
        def fetch(index: int) -> tuple[NDArray[Any], Looks]:
            frame, group = divmod(images[index], self._count)
            return read_frame(samples, frame), self._groups[group]

        return np.abs(self._imager(samples, [n // self._count for n in images], fetch))

    def _share(self, looks: Looks) -> Real:
        problem, total = self._imager.problem, np.zeros(self._imager.problem.grid.shape, np.float32)
        lines = ScanLines(problem)
        for look in looks:
            total += lines.mask(look[0])
        return total
