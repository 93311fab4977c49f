"""Recursive imaging: a whole image after every transmit.

With m transmits a frame, and k₀ = c₀^(1/m),

    image ← k₀ · image + the newest transmit's image.

References
----------
J.-y. Lu, "Recursive Fourier-based high-frame rate imaging", equations 2 to 4.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Complex
from axicon._methods.imager import Imager, Looks, read_frame
from axicon._stopping import checkpoint

_FORGOTTEN = 1e-6


class Recursion:
    """Image n follows transmit n, counted from the first frame's first."""

    def __init__(self, imager: Imager, persistence: float) -> None:
        self._imager, self._persistence = imager, persistence
        self._count = len(imager.problem.setup.transmits)
        self._decay = persistence ** (1 / self._count)
        self._memory = math.ceil(math.log(_FORGOTTEN) / math.log(self._decay))
        self._newest: Complex | None = None

    def __call__(self, samples: Samples, chosen: range) -> Complex:
        """Return these images. Each is the same whichever others are asked for."""
        if chosen.step < 0:
            return self(samples, chosen[::-1])[::-1]
        read = functools.lru_cache(4)(functools.partial(read_frame, samples))

        def fetch(index: int) -> tuple[NDArray[Any], Looks]:
            last = chosen[index]
            first = max(chosen[index - 1] + 1 if index else 0, last - self._memory)
            return self._faded(read, range(first, last + 1))

        images = self._imager(samples, [n // self._count for n in chosen], fetch)
        for index in range(1, len(images)):
            images[index] += np.float32(self._decay**chosen.step) * images[index - 1]
        return images

    def sweeps(self, samples: Samples, frames: Sequence[int]) -> Complex:
        """Return what each frame's own transmits give to the image that ends it."""
        read, count = functools.partial(read_frame, samples), self._count

        def fetch(index: int) -> tuple[NDArray[Any], Looks]:
            return self._faded(read, range(frames[index] * count, (frames[index] + 1) * count))

        return self._imager(samples, frames, fetch)

    def follow(self, samples: Samples) -> Complex:
        """Take a live scan's next frame, and return the image that ends it."""
        image: Complex = self.sweeps(samples, range(1))[0]
        if self._newest is not None:
            image += np.float32(self._persistence) * self._newest
        self._newest = image
        return image

    def _faded(
        self, read: Callable[[int], NDArray[Any]], transmits: range
    ) -> tuple[NDArray[Any], Looks]:
        """Return one frame of echoes whose image is the weighted sum of these transmits' own."""
        looks = self._imager.looks_of(list({n % self._count for n in transmits}))
        frame, waves = read(transmits[-1] // self._count), self._imager.problem.waves
        if len(transmits) == 1 and len(waves[looks[0][0]].mix) == 1:
            return frame, looks
        faded = np.zeros(frame.shape, np.result_type(frame, np.float32))
        for number in range(transmits[0] // self._count, transmits[-1] // self._count + 1):
            for place, echoes in enumerate(read(number)):
                checkpoint()
                if (n := number * self._count + place) in transmits:
                    faded[place] += np.float32(self._decay ** (transmits[-1] - n)) * echoes
        faded.flags.writeable = False
        return faded, looks
