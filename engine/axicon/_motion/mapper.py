"""From channel data to maps on the grid that was asked for."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._acquisition import Acquisition, Samples
from axicon._errors import InputError
from axicon._maps import Maps
from axicon._memory import require_memory
from axicon._motion.functional import RunningCorrelation, changing_stimulus
from axicon._motion.options import Motion
from axicon._motion.shapes import field_axes, field_shape
from axicon._motion.timing import (
    Cadence,
    ensemble_starts,
    ensemble_times,
    frame_clock,
    require_timing,
    spans_a_pause,
)
from axicon._reconstruct import Reconstructor
from axicon._region import depth_range
from axicon._series.hypr import Composer


class Mapper:
    """A map of motion that is planned once and applied many times. `Recipe.plan_maps` makes one."""

    def __init__(self, motion: Motion, imaging: Reconstructor) -> None:
        from axicon._motion.estimator import Estimator  # Loads Numba.
        from axicon._motion.volume import VolumeEstimator

        if motion.mode == "bmode":
            raise InputError('The mode "bmode" makes no maps. Choose another, such as "vector".')
        self.setup, self.grid = imaging.setup, imaging.grid
        self._motion = motion._with_defaults(imaging.setup.wavelength)
        self._imaging = imaging
        kind = Estimator if self.grid.y is None else VolumeEstimator
        self._estimator: Estimator | VolumeEstimator = kind(self._motion, imaging)
        across, (top, bottom) = self._estimator.extent
        shallowest, deepest = depth_range(self.setup, imaging.n_samples)
        recorded = max(top, shallowest + self.setup.probe.positions[0, 2]), min(bottom, deepest)
        self._columns, self._rows = (
            slice(np.searchsorted(axis, low - 1e-12), np.searchsorted(axis, high + 1e-12))
            for axis, (low, high) in ((self.grid.x, across), (self.grid.z, recorded))
        )

    def __call__(
        self, samples: Samples, frame_times: ArrayLike | None = None, *, maps: slice = slice(None)
    ) -> Maps:
        """Return one map for each whole ensemble of `samples`, or those that `maps` picks.

        `samples` and `frame_times` are as in `Acquisition`. A picked map is the same as among all.
        """
        times = Acquisition(self.setup, samples, frame_times).frame_times
        self._imaging._check(samples)
        frames = range(samples.shape[0])
        if self._motion.stimulus is None:
            return self._map(samples, frames, times, maps)
        result, running = self._map(samples, frames, times, slice(None)), RunningCorrelation()
        for index, power in enumerate(result.power):
            result.correlation[index] = running.add(power, float(result.stimulus[index]))
        return result._picked(maps)

    def _map(
        self, samples: Samples, frames: range, frame_times: NDArray[np.float64] | None, maps: slice
    ) -> Maps:
        """Map ensembles among `frames`. A correlation with a stimulus is left NaN."""
        if not (hypr := self._imaging._options.hypr):
            return self._measure(samples, frames, frame_times, maps)
        composer, length = (
            Composer(hypr, self.grid),
            len(ensemble_starts(self._motion, len(frames))),
        )
        if not (chosen := range(length)[maps]):
            raise InputError(f"{maps} picks none of the {length} maps.")
        near = composer.neighbours(chosen, length)
        result = self._measure(samples, frames, frame_times, slice(near.start, near.stop))
        power = composer.series(result.power, None, chosen, length)
        result = result._picked(
            slice(chosen.start - near.start, chosen.stop - near.start, chosen.step)
        )
        result.power[:] = power
        return result

    def _measure(
        self, samples: Samples, frames: range, frame_times: NDArray[np.float64] | None, maps: slice
    ) -> Maps:
        motion, estimator, grid = self._motion, self._estimator, self.grid
        times = frame_clock(self.setup, frame_times, frames)
        require_timing(motion, timed=times is not None)
        starts, length = ensemble_starts(motion, len(frames)), motion.ensemble or 1
        chosen = range(len(starts))[maps]
        if not chosen or chosen.step != 1:
            raise InputError(f"{maps} must pick neighbouring maps among the {len(starts)}.")
        fields = self._allocate(len(chosen), timed=times is not None)
        middles = None if times is None else ensemble_times(motion, times)
        if motion.stimulus and middles is not None:
            fields["stimulus"][:] = changing_stimulus(motion.stimulus, middles)[maps]

        clutter, lead = estimator.new_filter(), 0
        if times is not None and starts.step <= length:
            interval = Cadence.of(times[starts[chosen[0]] :][:length]).interval
            lead = min(math.ceil(clutter.memory(interval) / starts.step), chosen[0])
        kept = np.empty(0, np.complex64)
        for index in range(chosen.start - lead, chosen.stop):
            wanted = frames[starts[index] :][:length]
            new = estimator.images(samples, wanted[len(kept) :])
            images = np.concatenate([kept, new]) if len(kept) else new
            kept = images[starts.step :]
            when = None if times is None else times[starts[index] :][:length]
            if when is not None and index < chosen.start:
                clutter(images, Cadence.of(when))
                continue
            if times is not None and length == 2 and spans_a_pause(times, starts[index]):
                continue
            for name, value in estimator(images, when, clutter).items():
                self._place(value, fields[name][index - chosen.start, ...])

        first = frames.start + starts[chosen.start] + length // 2
        pictured = range(first, first + len(chosen) * starts.step, starts.step)
        if (each := self._imaging.images_per_frame) > 1:
            ends = slice((first + 1) * each - 1, (pictured[-1] + 1) * each, starts.step * each)
            data = self._imaging(samples, frames=ends)
        else:
            data = self._imaging._alone(samples, pictured)
        return Maps(
            data, grid, motion.mode, fields, frame_times=None if middles is None else middles[maps]
        )

    def _allocate(self, n_maps: int, *, timed: bool) -> dict[str, NDArray[np.float32]]:
        shapes = {
            name: (n_maps, *field_shape(axes, self._motion, self.grid.shape))
            for name, axes in field_axes(self._motion, self.grid, timed=timed).items()
        }
        require_memory(
            4 * sum(map(math.prod, shapes.values())) + 8 * n_maps * math.prod(self.grid.shape),
            f"Making {n_maps:,} maps on {self.grid}",
            "Use a smaller or coarser grid, or a larger step.",
        )
        return {name: np.full(shape, np.nan, np.float32) for name, shape in shapes.items()}

    def _place(self, value: NDArray[np.float32], target: NDArray[np.float32]) -> None:
        if value.ndim < 2:
            target[...] = value
        else:
            x, z = self.grid.x[self._columns], self.grid.z[self._rows]
            target[self._rows, ..., self._columns] = self._estimator.resample(value, x, z)
