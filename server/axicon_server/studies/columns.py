"""Studies as arrays, in which a filter looks at all of them at once."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# UTF-8 has neither byte, so nothing that is searched for can reach across one.
_BETWEEN_STUDIES, _AROUND_TAGS = b"\xff", b"\xfe"


class Entry(NamedTuple):
    """What a search compares of one study."""

    day: int
    text: bytes
    probes: bytes
    tags: bytes

    @classmethod
    def of(cls, date: datetime.date, text: str, probes: str, tags: Iterable[str]) -> Self:
        joined = b"".join(map(_tag, tags))
        return cls(date.toordinal(), _encode(text.lower()), _encode(probes.lower()), joined)


class Columns:
    """The entries in the order of their `numbers`. Each filter gives a mask in that order."""

    def __init__(self, entries: Mapping[int, Entry]) -> None:
        self.numbers = np.array(numbers := sorted(entries), np.int64)
        rows = [entries[number] for number in numbers]
        self._days = np.array([row.day for row in rows], np.int32)
        self._texts = _Texts([row.text for row in rows])
        self._probes = _Texts([row.probes for row in rows])
        self._tags = _Texts([row.tags for row in rows])

    def with_text(self, part: str) -> Mask:
        return self._texts.containing(_encode(part.lower()))

    def with_probe(self, words: str) -> Mask:
        return self._probes.containing(_encode(words.lower()))

    def with_tag(self, tag: str) -> Mask:
        return self._tags.containing(_tag(tag))

    def between(self, first: datetime.date, last: datetime.date) -> Mask:
        return (self._days >= first.toordinal()) & (self._days <= last.toordinal())


class _Texts:
    """One text for each study, end to end."""

    def __init__(self, texts: Sequence[bytes]) -> None:
        self._bytes = np.frombuffer(_BETWEEN_STUDIES.join([*texts, b""]), np.uint8)
        self._ends = np.flatnonzero(self._bytes == _BETWEEN_STUDIES[0])
        # A sample is enough to tell a rare byte from a common one.
        self._frequency = np.bincount(self._bytes[::17], minlength=256)

    def containing(self, part: bytes) -> Mask:
        """Find where the part's rarest byte is, and keep the places where each other byte fits."""
        first, *others = sorted(range(len(part)), key=lambda place: self._frequency[part[place]])
        last_start = max(len(self._bytes) - len(part), 0)
        starts = np.flatnonzero(self._bytes[first : first + last_start] == part[first])
        for place in others:
            starts = starts[self._bytes[starts + place] == part[place]]
        found = np.zeros(len(self._ends), bool)
        found[np.searchsorted(self._ends, starts)] = True
        return found


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _tag(name: str) -> bytes:
    return _AROUND_TAGS + _encode(name) + _AROUND_TAGS
