"""Which method images a scheme, and why one cannot."""

import math
from collections.abc import Callable, Container, Mapping
from typing import Literal, TypeVar, get_args

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._memory import require_budget
from axicon._methods.problem import Problem, Worker
from axicon._methods.scheme import Scheme, recognise
from axicon._methods.volumes.slabs import cut_into_slabs
from axicon._methods.waves import (
    ArcSteeredWave,
    ArrayBeam,
    DivergingWave,
    FocusedBeam,
    Front,
    PlaneWave,
    Wave,
)
from axicon._processing import Processing

Method = Literal["fourier", "das", "general", "two_way"]
Algorithm = Literal[
    "k-space", "polar", "das", "general", "two_way", "slabs", "pyramid", "cylinder", "c-mode"
]

_PAIRS = "Use coherent compounding."
_Options = TypeVar("_Options", bound=Processing)


def choose_algorithm(
    setup: Setup, scheme: Scheme, method: Method, options: Processing
) -> Algorithm:
    """Return what does a method's work for a scheme, or refuse with a method that can."""
    if method not in get_args(Method):
        raise InputError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")
    if options.geometry != "pulse_echo" or options.c_mode:
        return _for_one_way_or_c_mode(setup, scheme, method, options)
    if setup.probe.n_y > 1:
        _require_a_3d_scheme(setup, scheme, method)
    if method == "general":
        return "general"
    if scheme.unpaired is not None:
        raise InputError(
            f"Transmit {scheme.unpaired} is half of an array beam: its sine and cosine pair is "
            'incomplete. Add the other half, or use the method "general".'
        )
    flat = setup.probe.kind == "linear"
    fired = f"this set-up fires {scheme.describe()}"
    if method == "two_way":
        beams = any(isinstance(wave, ArrayBeam) for wave in scheme.waves)
        level = all(isinstance(wave, ArrayBeam) or _is_unsteered(wave) for wave in scheme.waves)
        if not (beams and level):
            raise InputError(
                f'Two-way focusing needs array beams, and {fired}. Use the method "fourier".'
            )
        return "two_way"
    if method == "das":
        if not scheme.of_kind(Front):
            other = "fourier" if scheme.of_kind(PlaneWave, ArrayBeam) else "general"
            raise InputError(
                f"Delay-and-sum needs each transmit to arrive as one front, and {fired}. "
                f'Use the method "{other}".'
            )
        return "das"
    if setup.probe.kind == "cylindrical":
        return "cylinder"
    if setup.probe.kind == "matrix":
        if scheme.of_kind(PlaneWave, ArrayBeam):
            return "slabs"
        return "pyramid" if scheme.of_kind(DivergingWave) else "das"
    if flat and scheme.of_kind(PlaneWave, ArrayBeam):
        return "k-space"
    if scheme.of_kind(DivergingWave):
        sources = {wave.source for wave in scheme.waves if isinstance(wave, DivergingWave)}
        if flat or sources == {(0.0, -(setup.probe.radius or 0))}:
            return "polar"
    return "das" if scheme.of_kind(PlaneWave, DivergingWave, ArcSteeredWave) else "general"


def _is_unsteered(wave: Wave) -> bool:
    return type(wave) is PlaneWave and math.hypot(wave.direction, wave.direction_y) < 1e-3


def _require_a_3d_scheme(setup: Setup, scheme: Scheme, method: Method) -> None:
    if scheme.unpaired is not None:
        raise InputError(
            f"Transmit {scheme.unpaired} has weights that change sign, but begins no whole group "
            "of array beams. A group is cos·cos, sin·cos, cos·sin and sin·sin in turn, or one pair."
        )
    if not (scheme.of_kind(Front) or scheme.of_kind(PlaneWave, ArrayBeam)):
        raise InputError(
            "A matrix array can fire plane waves, array beams or diverging waves, and a "
            f"cylindrical one all its elements at once. This {setup.probe.kind} array fires "
            f"{scheme.describe()}."
        )
    if method == "general":
        raise InputError('The general method images a plane. For a volume, use "fourier" or "das".')


def _for_one_way_or_c_mode(
    setup: Setup, scheme: Scheme, method: Method, options: Processing
) -> Algorithm:
    what = "C-mode" if options.c_mode else f'The geometry "{options.geometry}"'
    if method != "fourier":
        raise InputError(f'{what} needs the method "fourier", not "{method}".')
    if setup.probe.radius or (options.c_mode and setup.probe.n_y == 1):
        needed = "a matrix array" if options.c_mode else "a flat array"
        raise InputError(f"{what} needs {needed}, not a {setup.probe.kind} one.")
    steerable = options.geometry == "through_transmission"
    if not (scheme.of_kind(PlaneWave) if steerable else all(map(_is_unsteered, scheme.waves))):
        needed = "plane waves" if steerable else "transmits in which every element fires at once"
        raise InputError(f"{what} needs {needed}, and this set-up fires {scheme.describe()}.")
    return "c-mode" if options.c_mode else "slabs"


def check_budget(algorithm: Algorithm, problem: Problem, threads: int) -> None:
    """Refuse a volume that would pass the memory budget. Nothing large is allocated."""
    if problem.grid.y is None:
        return
    setup, voxels = problem.setup, math.prod(problem.grid.shape)
    size = 8 * voxels + 8 * len(setup.transmits) * setup.probe.n_elements * problem.n_samples
    if algorithm in ("slabs", "pyramid", "cylinder"):
        size += sum(slab.size for slab in cut_into_slabs(problem)[:threads])
        size += 16 * voxels * (problem.options.compounding == "incoherent")
    elif algorithm == "das":
        window = problem.time_window(problem.aperture.half_angle)
        size += threads * (60 * voxels + 50 * setup.probe.n_elements * (window.high - window.low))
    what, advice = f"A volume on {problem.grid}", "Use a smaller or coarser grid"
    require_budget(size, problem.options.memory_budget, what, advice)


def quickest_method(setup: Setup) -> Method:
    """Return the method that gives a first look at a scheme soonest."""
    try:
        scheme = recognise(setup)
    except InputError:  # A reconstruction will say why it cannot be done.
        return "fourier"
    if scheme.unpaired is not None and setup.probe.n_y == 1:
        return "general"
    return "das" if scheme.of_kind(FocusedBeam) else "fourier"


def with_needs(options: _Options, needs: Mapping[str, str], given: Container[str] = ()) -> _Options:
    """Return the options with what an acquisition `needs` in place of their defaults.

    A saved recipe has every field, so a default stays only if it is known to be `given` on purpose.
    """
    changes = {
        name: value
        for name, value in needs.items()
        if getattr(options, name) is None
        or (getattr(options, name) == Processing.model_fields[name].default and name not in given)
    }
    return type(options)(**dict(options) | changes) if changes else options


def complete(options: Processing, setup: Setup, scheme: Scheme, algorithm: Algorithm) -> Processing:
    """Return the options with their defaults for a scheme, or refuse those that do not suit it."""
    harmonic = options.harmonic or ("inversion" if scheme.inverted else "off")
    codes = {wave.code for wave in scheme.waves}
    fired = f"this set-up fires {scheme.describe()}"
    if harmonic != "off" and (codes != {None} or not scheme.of_kind(Front)):
        raise InputError(
            f"A harmonic image needs plain pulses that each arrive as one front, and {fired}. "
            'Use harmonic "off".'
        )
    if harmonic == "inversion" and not scheme.inverted:
        raise InputError(
            f"Pulse inversion needs every wave with its inverse, and {fired}. "
            'Use harmonic "filter".'
        )
    if options.compounding == "recursive" and (harmonic == "inversion" or len(codes) > 1):
        raise InputError(
            f"Recursion weights a pair's two transmits unequally, so they would not cancel. "
            f"{_PAIRS}"
        )
    if options.compounding == "incoherent" and algorithm == "two_way":
        raise InputError(f"In two-way focusing, one beam alone makes no image. {_PAIRS}")
    if (interleave := options.hypr.interleave if options.hypr else 1) > 1:
        if algorithm != "das" or not scheme.of_kind(FocusedBeam):
            raise InputError(
                f'Interleaved frames need focused beams and the method "das", and {fired}.'
            )
        if len(scheme.looks) < interleave:
            raise InputError(f"{interleave} interleaved frames need as many beams, and {fired}.")
    recursive = options.compounding == "recursive"
    spreads = scheme.of_kind(DivergingWave, ArcSteeredWave)
    chosen = {
        "harmonic": harmonic,
        "mask": spreads if options.mask is None else options.mask,
        "persistence": (options.persistence or 0.5) if recursive else None,
        "hypr": options.hypr and options.hypr._with_defaults(setup.wavelength),
    }
    return options.model_copy(update=chosen)


def plan_workers(
    algorithm: Algorithm, problem: Problem, count: int
) -> tuple[Algorithm, list[Worker]]:
    """Return the algorithm that was planned in the end, and a worker for each of its threads."""
    # Numba takes a second to import, and reading a file or watching a scan does not need it.
    from axicon._methods.delay_and_sum import delay_and_sum_workers
    from axicon._methods.fourier.worker import fourier_workers
    from axicon._methods.general import general_workers
    from axicon._methods.polar.layout import PolarLayout
    from axicon._methods.polar.worker import polar_workers
    from axicon._methods.two_way import two_way_workers
    from axicon._methods.volumes.c_mode import CModeWorker
    from axicon._methods.volumes.cylinder import Cylinder
    from axicon._methods.volumes.flat import PlaneWaves, Pyramid
    from axicon._methods.volumes.unsteered import Unsteered, is_unsteered

    if algorithm == "polar" and not PolarLayout.of(problem).is_worthwhile:
        algorithm = "das"
    planners: dict[Algorithm, Callable[[Problem, int], list[Worker]]] = {
        "k-space": fourier_workers,
        "polar": polar_workers,
        "das": delay_and_sum_workers,
        "general": general_workers,
        "two_way": two_way_workers,
        "slabs": lambda problem, count: [
            (Unsteered if is_unsteered(problem) else PlaneWaves)(problem, count)
        ],
        "pyramid": lambda problem, count: [Pyramid(problem, count)],
        "cylinder": lambda problem, count: [Cylinder(problem, count)],
        "c-mode": lambda problem, count: [CModeWorker(problem)] * count,
    }
    return algorithm, planners[algorithm](problem, count)
