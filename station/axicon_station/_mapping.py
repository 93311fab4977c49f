"""Live maps of motion: one for each ensemble that the scanner takes."""

import math
from collections import deque
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._checks.causes import one_for_each_cause
from axicon._motion.extent import mapped_extent
from axicon._motion.functional import RunningCorrelation, stimulus_at
from axicon._motion.options import Motion
from axicon._series.hypr import Composer
from axicon_client._messages import Axis, MapsHeader
from axicon_station._shot import Ensemble

if TYPE_CHECKING:
    from axicon._motion.estimator import Estimator
    from axicon._motion.survey import Sighting

_SURVEY_EVERY = 30  # Maps from one look at the whole field to the next.
_BOX_WAVELENGTHS = 80
_MAX_SIDE = 192


class LiveMapper:
    """Maps `motion`, in a box that is small enough to keep up unless one is given."""

    def __init__(self, motion: Motion, imaging: axicon.Reconstructor) -> None:
        from axicon._motion.estimator import Estimator  # Loads Numba.
        from axicon._motion.tuning import Tuner

        wavelength = imaging.setup.wavelength
        box = motion.box or _middle(imaging.grid, _BOX_WAVELENGTHS * wavelength)
        x, z = mapped_extent(motion.model_copy(update={"box": box}), imaging.grid)
        box = axicon.Box(x_min=x[0], x_max=x[1], z_min=z[0], z_max=z[1])
        motion = motion._with_defaults(wavelength, imaging.setup.probe.pitch).model_copy(
            update={"box": box}
        )
        self.motion = motion.model_copy(update={"step": None})
        self._tuner, self._count = Tuner(motion, imaging), 0
        self._doubts: tuple[str, ...] = ()
        estimator = self._tuner.asked
        assert isinstance(estimator, Estimator)
        self._estimator = estimator
        self._clutter, self._correlation = estimator.new_filter(), RunningCorrelation()
        self._x, self._z = (
            _axis(span, line.step * line.cell)
            for span, line in ((x, estimator.lattice.x), (z, estimator.lattice.z))
        )
        hypr, grid = imaging._options.hypr, axicon.Grid(x=self._x.positions, z=self._z.positions)
        self._composer = Composer(hypr, grid) if hypr else None
        self._recent: deque[NDArray[np.float32]] = deque(maxlen=hypr.frames if hypr else 0)

    def rehearse(self, echoes: Ensemble) -> None:
        """Raise now what the scanner's timing rules out, such as a cutoff past its frame rate."""
        estimator = self._estimator
        self._tuner.survey(echoes.samples, range(len(echoes.samples)))
        estimator(self._images(echoes), echoes.times, estimator.new_filter())

    def __call__(self, echoes: Ensemble) -> tuple[MapsHeader, bytes]:
        """Return an ensemble's fields, as a live frame carries them."""
        time, sighting = echoes.times[len(echoes.times) // 2], None
        if self._count % _SURVEY_EVERY == 0:
            sighting = self._tuner.survey(echoes.samples, range(len(echoes.samples)))
            self._retune(sighting)
        self._count += 1
        fields, warnings = self._estimator(self._images(echoes), echoes.times, self._clutter)
        if sighting:
            self._doubts = tuple(self._tuner.review(sighting, self._estimator, fields))
        if self.motion.stimulus:
            fields["stimulus"] = stimulus_at(self.motion.stimulus, time)
            fields["correlation"] = self._correlation.add(
                fields["power"], float(fields["stimulus"])
            )
        arrays = {name: self._placed(values) for name, values in fields.items()}
        if self._composer:
            self._recent.append(arrays["power"])
            arrays["power"] = self._composer(list(self._recent), None, -1)
        shapes = {name: values.shape for name, values in arrays.items()}
        header = MapsHeader(
            mode=self.motion.mode,
            number=echoes.number,
            time=time,
            x=self._x,
            z=self._z,
            shapes=shapes,
            warnings=one_for_each_cause(warnings, self._doubts),
        )
        return header, b"".join(values.astype("<f4").tobytes() for values in arrays.values())

    def _retune(self, sighting: "Sighting") -> None:
        """Follow a change of scene, but keep a passband that is nearly as good."""
        estimator = self._tuner.estimator(sighting, self._estimator if self._count else None)
        if estimator is not self._estimator:
            self._estimator, self._clutter = cast("Estimator", estimator), estimator.new_filter()

    def _images(self, echoes: Ensemble) -> NDArray[np.complex64]:
        return self._estimator.images(echoes.samples, range(len(echoes.samples)))

    def _placed(self, values: NDArray[Any]) -> NDArray[Any]:
        if values.ndim < 2:
            return values
        return self._estimator.lattice.resample(values, self._x.positions, self._z.positions)


def check_live(motion: Motion) -> None:
    """Refuse the options that only a recording can have."""
    if motion.step is not None:
        raise axicon.InputError("A live scan maps each ensemble once, so it takes no step.")
    if motion.stimulus and motion.stimulus.values:
        raise axicon.InputError("A live scan has no end, so its stimulus needs a duration.")


def refitted(motion: Motion, grid: axicon.Grid) -> Motion:
    """Return the options with their box and gate on a grid that has shrunk."""
    box, gate = motion.box, motion.gate
    try:
        mapped_extent(motion.model_copy(update={"gate": None}), grid)
    except axicon.InputError:
        box = None
    if gate:
        x, z = (float(np.clip(at, a[0], a[-1])) for at, a in ((gate.x, grid.x), (gate.z, grid.z)))
        gate = gate.model_copy(update={"x": x, "z": z})
    return motion.model_copy(update={"box": box, "gate": gate})


def _middle(grid: axicon.Grid, side: float) -> axicon.Box:
    x, z = (grid.x[0] + grid.x[-1]) / 2, grid.z[0] + 0.42 * (grid.z[-1] - grid.z[0])
    half = side / 2
    return axicon.Box(x_min=x - half, x_max=x + half, z_min=max(z - half, 0), z_max=z + half)


def _axis(span: tuple[float, float], step: float) -> Axis:
    count = min(math.ceil((span[1] - span[0]) / step) + 1, _MAX_SIDE)
    return Axis(
        start=span[0], step=(span[1] - span[0]) / (count - 1) if count > 1 else step, count=count
    )
