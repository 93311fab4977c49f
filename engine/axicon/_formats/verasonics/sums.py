"""What one record stands for, when the hardware may have added several firings into it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from axicon._formats.verasonics.pulses import Pulse, Pulses
from axicon._formats.verasonics.receivers import Receiver, Receivers
from axicon._formats.verasonics.schedule import Record

Kind = Literal["single", "average", "apertures", "inversion", "modulation", "unlike", "unknown"]

# Linear echoes count as cancelled when less than this share of them is left.
_CANCELLED = 0.15
_SAME_DELAY = 5e-9  # The transmitters' clock ticks every 4 ns.

_NOTES: dict[Kind, str] = {
    "average": "The scanner added {n} like firings into each record (Receive.mode 1). Echoes are "
    "that much stronger, and those of fast motion partly cancel.",
    "apertures": "The scanner added {n} firings with different apertures into each record "
    "(Receive.mode 1). They are read as one firing with all their elements.",
    "modulation": "The scanner added {n} firings whose linear echoes cancel (amplitude modulation, "
    "with Receive.mode 1). The image shows nonlinear echoes at the transmit frequency.",
    "unlike": "The scanner added {n} firings into a record (Receive.mode 1) that differ in their "
    "delays, pulses or wiring, and cannot be told apart. Each record is imaged as its first "
    "firing, so echoes of the others are misplaced.",
    "unknown": "The scanner added several firings into each record (Receive.mode 1), and without "
    'Event and TX nothing says which. If they were inverted pulses, use harmonic "filter".',
}


@dataclass(frozen=True, eq=False)
class Firing:
    """The one firing that would give a record. `pulse` is None if silent, or if it is not known.

    `wires` and `start` are as in `Receiver`.
    """

    pulse: Pulse | None
    wires: NDArray[np.intp]
    start: float
    kind: Kind = "single"
    n_summed: int = 1


def as_firings(records: Sequence[Record], pulses: Pulses, receivers: Receivers) -> list[Firing]:
    """Return what each record holds."""
    known, firings = dict[object, Firing](), []
    for record in records:
        shots = record.shots.items()
        key = tuple((sent, receivers.receiver(heard), times) for (sent, heard), times in shots)
        if key not in known:
            known[key] = _as_one_firing(record, pulses, receivers)
        firings.append(known[key])
    return firings


def _as_one_firing(record: Record, pulses: Pulses, receivers: Receivers) -> Firing:
    """Echoes are linear in the pulse, so a sum of firings is a firing, unless they cancel."""
    first, count = receivers.receiver(record.receive), sum(record.shots.values())
    is_known = all(transmit is not None for transmit, _ in record.shots)
    # Elements that listened together heard the same pulses, each with a factor.
    heard: dict[bytes, tuple[Receiver, Counter[tuple[Pulse, float]]]] = {}
    for (transmit, receive), times in record.shots.items():
        receiver = receivers.receiver(receive)
        _, terms = heard.setdefault(receiver.wires.tobytes(), (receiver, Counter()))
        if transmit is not None and not pulses.is_silent(transmit):
            terms[pulses.pulse(transmit), receiver.gain] += times
    (pulse, kind), *others = (_add_pulses(terms) for _, terms in heard.values())
    wires = np.max([receiver.wires for receiver, _ in heard.values()], axis=0)
    columns = wires[wires >= 0]
    if (
        any(receivers.receiver(receive).start != first.start for _, receive in record.shots)
        or not all(_is_same(pulse, other) for other, _ in others)
        or (others and np.unique(columns).size < columns.size)
    ):
        wires, kind = first.wires, "unlike"
    elif others and kind == "average":
        kind = "apertures"
    elif not is_known:
        kind = "unknown"
    return Firing(pulse, wires, first.start, kind if count > 1 else "single", count)


def notes_on_sums(firings: Sequence[Firing]) -> Iterator[str]:
    """Say what the hardware added. Inverted pairs are left to the choice of the harmonic."""
    for kind, count in {firing.kind: firing.n_summed for firing in firings}.items():
        if kind in _NOTES:
            yield _NOTES[kind].format(n=f"{count:,}")


def _add_pulses(terms: Counter[tuple[Pulse, float]]) -> tuple[Pulse | None, Kind]:
    """Return the pulse that stands for a sum. Each term is a pulse and the receiver's gain."""
    if not terms:
        return None, "average"
    sent, gains = [pulse for pulse, _ in terms], np.array([gain for _, gain in terms])
    first = sent[0]
    if len(terms) == 1:
        # An inverted pulse that the receiver inverts again gives the echoes of a plain one.
        is_undone = gains[0] < 0 and (first.weights <= 0).all()
        return replace(first, weights=np.abs(first.weights)) if is_undone else first, "average"
    weights = np.array([pulse.weights * pulse.waveform.strength for pulse in sent])
    fires, every = weights != 0, np.array([pulse.delays for pulse in sent])
    delays = every[fires.argmax(axis=0), np.arange(fires.shape[1])]
    if (np.abs(every - delays)[fires] > _SAME_DELAY).any() or any(
        pulse.waveform.shape != first.waveform.shape for pulse in sent
    ):
        return first, "unlike"
    factors = gains * np.array(list(terms.values()), np.float64)
    linear, whole = factors @ weights, np.abs(factors) @ np.abs(weights)
    if np.abs(linear).sum() < _CANCELLED * whole.sum():
        strongest = sent[int(np.abs(weights).sum(axis=1).argmax())]
        sizes = np.abs(weights)
        is_inversion = np.allclose(sizes, sizes[0], rtol=_CANCELLED) and np.ptp(np.sign(gains)) == 0
        return strongest, "inversion" if is_inversion else "modulation"
    if not linear.any() or (fires == fires[0]).all():
        return first, "average"
    return replace(first, delays=delays, weights=linear / np.abs(linear).max()), "apertures"


def _is_same(one: Pulse | None, other: Pulse | None) -> bool:
    if one is None or other is None:
        return one is other
    late = np.abs(one.delays - other.delays)[one.weights != 0]
    return np.allclose(one.weights, other.weights) and bool((late <= _SAME_DELAY).all())
