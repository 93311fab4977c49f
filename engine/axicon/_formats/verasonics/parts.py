"""The parts of a buffer that holds several kinds of record, such as B-mode and Doppler."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from axicon._formats.reading import Reading
from axicon._formats.verasonics.events import NO_TRANSMIT
from axicon._formats.verasonics.pulses import Pulses
from axicon._formats.verasonics.receivers import Receivers
from axicon._formats.verasonics.sampling import Sampling
from axicon._formats.verasonics.schedule import Record

_FEWEST_REPEATS = 3  # Of its transmits within a page, for a run of records to be an ensemble.
_MOST_LISTED = 12

Identify = Callable[[Record], Hashable]
"""Gives what records share if they are the same firing of different frames."""


class _Kind(NamedTuple):
    role: str
    sampling: Sampling
    frequency: float | None


@dataclass(frozen=True)
class Parts:
    """A buffer's records, by the name of their part."""

    records: Sequence[Record]
    named: dict[str, tuple[_Kind, list[Record]]]

    def choose(self, wanted: str | None, prefix: str, reading: Reading) -> Sequence[Record]:
        """Return a part's records, or by default all that can be read together.

        `prefix` goes before a part's name in the option, to name the buffer.
        """
        if wanted is not None:
            if (name := wanted.lower().replace("-", "")) not in self.named:
                fault = f"has no {wanted!r}, only {self._listed(prefix)}."
                raise reading.unsettled(fault, "variable")
            return self.named[name][1]
        if len(self.named) == 1:
            return self.records
        # An event with no transmit at all is mostly there to record the noise.
        fired = [record for record in self.records if _has_transmit(record)]
        kinds = [kind for kind, records in self.named.values() if any(map(_has_transmit, records))]
        mixes = f"has several kinds of record in one buffer: {self._listed(prefix)}."
        if len({(kind.role == "passive", kind.sampling) for kind in kinds}) != 1:
            raise reading.unsettled(mixes, "variable")
        taken = "All are" if len(fired) == len(self.records) else "Those with a transmit are"
        reading.assumptions.append(
            f"The file {mixes} {taken} imaged together. To open one kind, give its name as "
            "variable."
        )
        return fired

    def _listed(self, prefix: str) -> str:
        return ", ".join(
            f"{prefix}{name} ({_describe(kind, records)})"
            for name, (kind, records) in list(self.named.items())[:_MOST_LISTED]
        )


def find_parts(
    records: Sequence[Record], pulses: Pulses, receivers: Receivers, identify: Identify
) -> Parts:
    """Sort records by their sampling and their pulse, and tell ensembles from sweeps."""
    alike: dict[tuple[_Kind, object], list[Record]] = {}
    for record in records:
        sent = [transmit for transmit, _ in record.shots if not pulses.is_silent(transmit)]
        waveform = pulses.waveform(sent[0]) if sent and sent[0] is not None else None
        stated = waveform if waveform and waveform.is_parametric else None
        sampling = receivers.sampling(record.receive)
        kind = _Kind("" if sent else "passive", sampling, stated.frequency if stated else None)
        alike.setdefault((kind, stated.shape if stated else None), []).append(record)

    kinds: dict[int, _Kind] = {}
    for (kind, _), group in alike.items():
        repeated = [False] * len(group) if kind.role else _in_ensembles(group, identify)
        for record, is_repeated in zip(group, repeated, strict=True):
            role = kind.role or ("doppler" if is_repeated else "bmode")
            kinds[record.turn] = kind._replace(role=role)
    parts: dict[_Kind, list[Record]] = {}
    for record in records:
        parts.setdefault(kinds[record.turn], []).append(record)
    totals, so_far, named = Counter(kind.role for kind in parts), Counter[str](), {}
    for kind, members in parts.items():
        so_far[kind.role] += 1
        named[kind.role + str(so_far[kind.role]) * (totals[kind.role] > 1)] = kind, members
    return Parts(records, named)


def shortest_run(items: Sequence[Hashable]) -> int:
    """Return the length of the shortest run that repeats throughout."""
    period = _periods(items)[-1]
    return len(items) if len(items) % period else period


def _has_transmit(record: Record) -> bool:
    return any(transmit != NO_TRANSMIT for transmit, _ in record.shots)


def _in_ensembles(records: Sequence[Record], identify: Identify) -> list[bool]:
    """Say of each record whether it is in an ensemble, which may follow a sweep or lead to one."""
    items = [identify(record) for record in records]
    size, n_pages = shortest_run(items), len({record.page for record in records})
    if len(items) >= _FEWEST_REPEATS * size * n_pages:
        return [True] * len(items)
    for way in (-1, 1):
        frame = items[:size][::way]
        ends = enumerate(_periods(frame), 1)
        length = max((n for n, p in ends if n % p == 0 and n >= _FEWEST_REPEATS * p), default=0)
        if length and len(set(frame[length:])) == size - length:
            return [index < length for index in range(size)][::way] * (len(items) // size)
    return [False] * len(items)


def _periods(items: Sequence[Hashable]) -> list[int]:
    """Return the period of the first item, the first two and so on, by Knuth, Morris and Pratt."""
    overlaps = [0]
    for item in items[1:]:
        overlap = overlaps[-1]
        while overlap and item != items[overlap]:
            overlap = overlaps[overlap - 1]
        overlaps.append(overlap + (item == items[overlap]))
    return [length - overlap for length, overlap in enumerate(overlaps, 1)]


def _describe(kind: _Kind, records: Sequence[Record]) -> str:
    count, sampling = sum(record.page == records[0].page for record in records), kind.sampling
    what = {"passive": "with no transmit", "doppler": "of an ensemble", "bmode": "of a sweep"}
    words = f"{count} record{'s' * (count > 1)} {what[kind.role]}"
    words += f" at {kind.frequency / 1e6:.4g} MHz" if kind.frequency else ""
    words += f"; {sampling.mode or ('I/Q' if sampling.mixed else 'RF')}"
    return words + (f" sampled at {sampling.rate / 1e6:.4g} MHz" if sampling.rate else "")
