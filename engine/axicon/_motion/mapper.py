"""From channel data to maps on the grid that was asked for."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._acquisition import Acquisition, Samples
from axicon._checks.causes import one_for_each_cause
from axicon._checks.images import review_echoes
from axicon._errors import InputError
from axicon._maps import Maps
from axicon._memory import require_memory
from axicon._motion.ensembles import ensembles, middle_frames, skipped_intervals
from axicon._motion.functional import RunningCorrelation, changing_stimulus
from axicon._motion.options import Motion
from axicon._motion.shapes import field_axes, field_shape
from axicon._motion.timing import (
    Cadence,
    frame_clock,
    require_timing,
    spans_a_pause,
)
from axicon._reconstruct import Reconstructor
from axicon._region import depth_range
from axicon._series.hypr import Composer
from axicon._stopping import checkpoint

if TYPE_CHECKING:
    from axicon._motion.tuning import AnyEstimator

_SURVEY_EVERY = 16  # Maps from one look at the whole field to the next.


class Mapper:
    """A map of motion that is planned once and applied many times. `Recipe.plan_maps` makes one."""

    def __init__(self, motion: Motion, imaging: Reconstructor) -> None:
        from axicon._motion.tuning import Tuner  # Loads Numba.

        if motion.mode == "bmode":
            raise InputError('The mode "bmode" makes no maps. Choose another, such as "vector".')
        self.setup, self.grid = imaging.setup, imaging.grid
        self._motion = motion._with_defaults(imaging.setup.wavelength, imaging.setup.probe.pitch)
        self._imaging = imaging
        self._tuner = Tuner(self._motion, imaging)
        across, (top, bottom) = self._tuner.asked.extent
        shallowest, deepest = depth_range(self.setup, imaging.n_samples)
        if (aside := max(map(abs, across))) > self.setup.probe.positions[-1, 0]:
            # Beside the array, as in a sector, the first echoes come from higher up.
            shallowest = math.sqrt(max(shallowest**2 - aside**2, 0))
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
        times = frame_clock(self.setup, frame_times, frames)
        composer = Composer(hypr, self.grid)
        length = len(ensembles(self._motion, len(frames), times))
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
        motion, grid = self._motion, self.grid
        times = frame_clock(self.setup, frame_times, frames)
        require_timing(motion, timed=times is not None)
        groups = ensembles(motion, len(frames), times)
        chosen = range(len(groups))[maps]
        if not chosen or chosen.step != 1:
            raise InputError(f"{maps} must pick neighbouring maps among the {len(groups)}.")
        fields = self._allocate(len(chosen), timed=times is not None)
        middles = middle_frames(groups)
        if motion.stimulus and times is not None:
            fields["stimulus"][:] = changing_stimulus(motion.stimulus, times[middles])[maps]

        # The first ensemble decides for all, so that maps are alike whichever of them are picked.
        tuner, warnings = self._tuner, tuple(skipped_intervals(motion, groups, times))
        sighting = tuner.survey(samples, frames[groups[0].start : groups[0].stop])
        estimator = tuner.estimator(sighting)
        clutter, lead, step = estimator.new_filter(), 0, motion.step or 1
        if times is not None and chosen.start and step <= (motion.ensemble or 1):
            interval = Cadence.of(times[groups[chosen.start]]).interval
            lead = min(math.ceil(clutter.memory(interval) / step), chosen.start)
        kept = np.empty(0, np.complex64)
        for index in range(chosen.start - lead, chosen.stop):
            checkpoint()
            group = groups[index]
            ahead = groups[index + 1].start - group.start if index + 1 < len(groups) else step
            wanted = frames[group.start + len(kept) : group.stop]
            parts = [kept] * bool(len(kept)) + (
                [estimator.images(samples, wanted)] if wanted else []
            )
            images = np.concatenate(parts) if len(parts) > 1 else parts[0]
            kept, clutter.step = images[ahead:], ahead
            when = None if times is None else times[group]
            if when is not None and index < chosen.start:
                clutter(images, Cadence.of(when))
                continue
            if times is not None and len(group) == 2 and spans_a_pause(times, group.start):
                continue
            found, doubts = estimator(images, when, clutter)
            if (index - chosen.start) % _SURVEY_EVERY == 0:
                sighting = (
                    tuner.survey(samples, frames[group.start : group.stop]) if index else sighting
                )
                doubts += tuple(tuner.review(sighting, estimator, found))
            if self._rows.start < self._rows.stop:  # Else no point has echoes to doubt.
                warnings = one_for_each_cause(warnings, doubts)
            for name, value in found.items():
                checkpoint()
                self._place(estimator, value, fields[name][index - chosen.start, ...])

        used = frames[groups[chosen.start].start : groups[chosen[-1]].stop]
        return Maps(
            self._pictures(samples, [frames[middle] for middle in middles[maps]]),
            grid,
            motion.mode,
            fields,
            frame_times=None if times is None else times[middles[maps]],
            warnings=one_for_each_cause(warnings, review_echoes(self._imaging, samples, used)),
        )

    def _pictures(self, samples: Samples, frames: list[int]) -> NDArray[np.complex64]:
        """Return the image of each of these frames, or the recursive image that ends it."""
        if (each := self._imaging.images_per_frame) == 1:
            return self._imaging._alone(samples, frames)
        ends = [(frame + 1) * each - 1 for frame in frames]
        if len(steps := set(np.diff(ends).tolist())) == 1 and (step := steps.pop()):
            return self._imaging(samples, frames=slice(ends[0], ends[-1] + 1, step))
        return np.concatenate([self._imaging(samples, frames=slice(n, n + 1)) for n in ends])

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

    def _place(
        self, estimator: "AnyEstimator", value: NDArray[np.float32], target: NDArray[np.float32]
    ) -> None:
        if value.ndim < 2:
            target[...] = value
        else:
            x, z = self.grid.x[self._columns], self.grid.z[self._rows]
            target[self._rows, ..., self._columns] = estimator.resample(value, x, z)
