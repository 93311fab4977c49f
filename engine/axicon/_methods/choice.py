"""Which method images a scheme, and why one cannot."""

from collections.abc import Callable
from typing import Literal, get_args

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._methods.problem import Problem, Worker
from axicon._methods.scheme import Scheme, recognise
from axicon._methods.waves import ArrayBeam, DivergingWave, FocusedBeam, Front, PlaneWave
from axicon._processing import Processing

Method = Literal["fourier", "das", "general", "two_way"]
Algorithm = Literal["k-space", "polar", "das", "general", "two_way"]

_PAIRS = "Use coherent compounding."


def choose_algorithm(setup: Setup, scheme: Scheme, method: Method) -> Algorithm:
    """Return what does a method's work for a scheme, or refuse with a method that can."""
    if method not in get_args(Method):
        raise InputError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")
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
        wavenumbers = {wave.wavenumber for wave in scheme.waves if isinstance(wave, ArrayBeam)}
        level = all(
            isinstance(wave, ArrayBeam) or (type(wave) is PlaneWave and abs(wave.direction) < 1e-6)
            for wave in scheme.waves
        )
        if not (wavenumbers and level):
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
    if flat and scheme.of_kind(PlaneWave, ArrayBeam):
        return "k-space"
    if scheme.of_kind(DivergingWave):
        sources = {wave.source for wave in scheme.waves if isinstance(wave, DivergingWave)}
        if flat or sources == {(0.0, -(setup.probe.radius or 0))}:
            return "polar"
    return "das" if scheme.of_kind(PlaneWave, DivergingWave) else "general"


def quickest_method(setup: Setup) -> Method:
    """Return the method that gives a first look at a scheme soonest."""
    try:
        scheme = recognise(setup)
    except InputError:  # A reconstruction will say why it cannot be done.
        return "fourier"
    if scheme.unpaired is not None:
        return "general"
    return "das" if scheme.of_kind(FocusedBeam) else "fourier"


def complete(options: Processing, setup: Setup, scheme: Scheme, algorithm: Algorithm) -> Processing:
    """Return the options with their defaults for a scheme, or refuse those that do not suit it."""
    harmonic = options.harmonic or ("inversion" if scheme.inverted else "off")
    codes = {wave.code for wave in scheme.waves}
    fired = f"this set-up fires {scheme.describe()}"
    if harmonic == "inversion" and not scheme.inverted:
        raise InputError(
            f"Pulse inversion needs every wave with its inverse, and {fired}. "
            'Use harmonic "filter".'
        )
    if harmonic != "off" and (codes != {None} or not scheme.of_kind(Front)):
        raise InputError(
            f"A harmonic image needs plain pulses that each arrive as one front, and {fired}. "
            'Use harmonic "off".'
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
            raise InputError(f"{len(scheme.looks)} beams cannot make {interleave} frames.")
    recursive = options.compounding == "recursive"
    chosen = {
        "harmonic": harmonic,
        "mask": scheme.of_kind(DivergingWave) if options.mask is None else options.mask,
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

    if algorithm == "polar" and not PolarLayout.of(problem).is_worthwhile:
        algorithm = "das"
    planners: dict[Algorithm, Callable[[Problem, int], list[Worker]]] = {
        "k-space": fourier_workers,
        "polar": polar_workers,
        "das": delay_and_sum_workers,
        "general": general_workers,
        "two_way": two_way_workers,
    }
    return algorithm, planners[algorithm](problem, count)
