"""The frequency that was sent, and whether the echoes are meant to be imaged at twice that."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from axicon._formats.reading import Reading
from axicon._formats.verasonics.sampling import Sampling
from axicon._formats.verasonics.sums import Firing

# Frequencies within this share of each other count as the same. The scanner's come in steps.
_NEAR = 0.15


def transmit_frequency(firings: Sequence[Firing]) -> float | None:
    """Return the first parametric pulse's frequency, or any pulse's if a harmonic depends on it."""
    waveforms = [firing.pulse.waveform for firing in firings if firing.pulse]
    needed = _is_summed(firings) or bool(_opposed(firings))
    stated = (waveform.frequency for waveform in waveforms if waveform.is_parametric or needed)
    return next(filter(None, stated), None)


def choose_harmonic(
    firings: Sequence[Firing], sampling: Sampling, reading: Reading
) -> dict[str, str]:
    """Return the `processing` that a frame's echoes need, and note why."""
    sent, given = transmit_frequency(firings), reading.supplied.center_frequency
    notes, opposed, is_summed = reading.assumptions, _opposed(firings), _is_summed(firings)
    if any(opposed):
        notes.append(
            "Some waves are fired with both polarities, but not in pairs. The image is that of "
            "their linear echoes, and not of their plain sum."
        )
    cause = "The scanner added each pulse's echoes to its inverse's (Receive.mode 1)"
    if not (center := given or sent):
        if is_summed or opposed:
            notes.append(
                f"{cause if is_summed else 'Pulses are fired with their inverses'}, and TW states "
                "no frequency. To image the second harmonic, give the one that was sent as "
                "center_frequency."
            )
        return {}
    if sent and abs(center / sent - 1) > _NEAR:  # The user has picked another band.
        return {}
    if not is_summed:
        if not sampling.tuned or abs(sampling.tuned / (2 * center) - 1) > _NEAR:
            return {}
        cause = "Receive.demodFrequency is about twice the transmit frequency"
    elif not all(firing.kind == "inversion" for firing in firings):
        notes.append(
            f'{cause}, but only in some records. Use harmonic "filter" for the second harmonic.'
        )
        return {}

    double = f"{2e-6 * center:.4g} MHz"
    if not sampling.holds(2 * center, center):
        is_aliased = sampling.tuned and abs(sampling.tuned / (2 * center) - 1) <= _NEAR
        notes.append(
            f"{cause}. To image the second harmonic, give {double} as center_frequency."
            if is_aliased
            else f"{cause}, and the samples do not hold the second harmonic at {double}. The image "
            "shows what is left at the transmit frequency."
        )
    elif is_summed or not (opposed or sampling.holds(center, center)):
        notes.append(
            f'{cause}, so the second harmonic at {double} is imaged: harmonic "filter" is the '
            "default."
        )
        return {"harmonic": "filter"}
    elif not opposed:  # People also sample this fast for the sake of the fundamental.
        notes.append(
            f"{cause}. The fundamental is imaged. For the second harmonic at {double}, use "
            'harmonic "filter".'
        )
    return {}


def _is_summed(firings: Sequence[Firing]) -> bool:
    return any(firing.kind == "inversion" for firing in firings)


def _opposed(firings: Sequence[Firing]) -> list[int]:
    """For each front that records hold in both polarities, return how many more are positive."""
    signs: dict[bytes, Counter[bool]] = {}
    for pulse in (firing.pulse for firing in firings if firing.pulse):
        if (pulse.weights >= 0).all() or (pulse.weights <= 0).all():
            signs.setdefault(pulse.delays.tobytes(), Counter())[
                bool(np.any(pulse.weights > 0))
            ] += 1
    return [count[True] - count[False] for count in signs.values() if len(count) == 2]
