"""Matching a word to one of a list, however it is spelt."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any, get_args

from axicon._errors import InputError
from axicon._text.characters import plain, quoted

_BRITISH = {"colour": "color", "centre": "center"}
_LONGEST = 100
_USUAL_NAMES = {
    "fs": "sampling_frequency",
    "samplingrate": "sampling_frequency",
    "samplerate": "sampling_frequency",
    "fc": "center_frequency",
    "f0": "center_frequency",
    "c": "sound_speed",
    "c0": "sound_speed",
    "speed": "sound_speed",
    "speedofsound": "sound_speed",
    "t0": "start_time",
    "pri": "pulse_interval",
}


def choice(name: str, value: object, kind: Any) -> Any:
    """Return the member of the `Literal` type `kind` that `value` spells, or refuse it by `name`.

    Letter case, spaces, hyphens, underscores and British spelling make no difference.
    """
    choices = get_args(kind)
    if isinstance(found := spelt(value, choices), str) and found in choices:
        return found
    raise InputError(
        f"{name} must be {one_of(choices)}, not {quoted(value)}.{did_you_mean(value, choices)}"
    )


def spelt(value: object, choices: Iterable[str]) -> object:
    """Return the choice that `value` spells, or else `value` itself."""
    if not isinstance(value, str):
        return value
    letters = _letters(value)
    return next((known for known in choices if _letters(known) == letters), value)


def one_of(choices: Sequence[str]) -> str:
    return choices[0] if len(choices) == 1 else f"one of {', '.join(choices)}"


def nearest(word: object, known: Iterable[str]) -> str | None:
    """Return the known word that `word` may be a slip for."""
    if not isinstance(word, str) or len(word) > _LONGEST:
        return None
    letters, by_letters = _letters(word), {_letters(name): name for name in known}
    # "pitch_mm" and "hanning" hold the right word, and "sampling" is the start of one.
    holding = [k for k in by_letters if len(k) > 3 and letters.startswith(k)]
    holding += [k for k in by_letters if len(letters) > 3 and k.startswith(letters)]
    found = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.75) or holding
    return by_letters[found[0]] if found else None


def nearest_field(word: object, known: Collection[str]) -> str | None:
    """Return the field that `word` may be a slip for, or is the usual symbol of."""
    usual = _USUAL_NAMES.get(_letters(str(word)))
    return usual if usual in known else nearest(word, sorted(known))


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """Return a question to put after a sentence, or nothing."""
    return f" Did you mean {found!r}?" if (found := nearest(word, known)) else ""


def american(word: str) -> str:
    """Return a lower-case word in the spelling that Axicon's names have."""
    for british, spelling in _BRITISH.items():
        word = word.replace(british, spelling)
    return word


def _letters(word: str) -> str:
    return american(re.sub(r"[\s_-]", "", plain(word).casefold()))
