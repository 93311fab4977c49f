"""A parser for TOML and JSON as people type and paste them.

It takes what has one meaning: any usual comment or quote, a code fence, a missing or extra comma
at the end of a line, and Python's or MATLAB's words. Anything else is refused by its line.
"""

import json
import re
from typing import Any, NoReturn

from axicon._text.characters import plain, quoted
from axicon._text.numbers import NUMBER, number_advice

_DEEPEST = 20
_WORDS = {"true": True, "false": False, "null": None}

# A comment begins after a space or a mark, so that "50%" and "run#2" are not cut short.
_PIECE = re.compile(
    r"""
    (?P<open>["“”„«]) (?P<text>(?:[^"“”»\\\n]|\\.)*+) (?P<close>["“”»])?
    | (?P<open1>['‘’‚]) (?P<text1>[^'‘’\n]*+) (?P<close1>['‘’])?
    | (?P<block>/\*[\s\S]*?(?:\*/|\Z))
    | (?<![^\s,;\[\]{}"'”’]) (?:\#|//|%(?![ \t]*+(?:[,;\]}]|$))) .*
    | ^[ \t]*+[%;].*
    """,
    re.VERBOSE | re.MULTILINE,
)
_FENCE = re.compile(r"^[ \t]*+(?:```|~~~)[`~]*+[ \t]*+\w*+[ \t]*+$", re.MULTILINE)
_STRING = r'"(?:[^"\\]|\\.)*+"'
_NAME = rf"{_STRING}|[^\W\d][\w. -]*+"
_ROW = r'\[[^\[\](){}"=]*+\]|\([^\[\](){}"=]*+\)'
# Without quotes, a value runs to the end of its line, or in brackets to a comma after it.
_BARE = {"": r"[^\n]*+", "}": r"(?:[^\n,}]|(?<=\d),(?=[-+.\d]))*+", "]": r"[^\n,\]]*+"}


def parse_loosely(text: str) -> dict[str, Any] | None:
    """Return the fields, or None if there are only comments. A fault is a `ValueError`."""
    return _Parser(_cleaned(_unfenced(text))).document()


def _unfenced(text: str) -> str:
    """Blank the lines of a Markdown code fence."""
    fences = list(_FENCE.finditer(shown := plain(text)))
    if len(fences) >= 2:
        for start, end in ((0, fences[0].start()), (fences[1].end(), len(shown))):
            if stray := re.compile(r"^[ \t]*+(?!#|//)\S", re.MULTILINE).search(shown, start, end):
                _Parser(shown, stray.start()).refuse("is outside the ``` code fence. Delete it")
    return "\n".join("" if _FENCE.match(plain(line)) else line for line in text.split("\n"))


def _cleaned(text: str) -> str:
    """Return text with no comments, strings as in JSON, and every line where it was."""
    shown = plain(text)

    def replace(piece: re.Match[str]) -> str:
        if piece["block"] and not piece["block"].endswith("*/"):
            _Parser(shown, piece.start()).refuse("opens a /* comment that is never closed")
        if not (piece["open"] or piece["open1"]):
            return " " + "\n" * piece[0].count("\n")
        if not (piece["close"] or piece["close1"]):
            _Parser(shown, piece.start()).refuse("has a quote that is not closed")
        return json.dumps(piece["text1"] if piece["open1"] else _unescaped(piece["text"]))

    return _PIECE.sub(replace, shown)


def _unescaped(text: str) -> str:
    try:
        return str(json.loads(f'"{text}"', strict=False))
    except ValueError:  # A Windows path.
        return text


def _dotted(name: str) -> list[str]:
    return [part.strip() for part in name.split(".")]


class _Parser:
    def __init__(self, text: str, position: int = 0) -> None:
        self._text, self._position = text, position

    def refuse(self, cause: str) -> NoReturn:
        line = self._text.count("\n", 0, min(self._position, len(self._text.rstrip()))) + 1
        raise ValueError(f"line {line} {cause}")

    def document(self) -> dict[str, Any] | None:
        if self._take(r"\s*+\Z") is not None:
            return None
        if self._take(r"\s*+\{"):
            fields = self._fields("}", 1)
            if self._take(r"[\s,;]*+") is not None and self._position < len(self._text):
                self.refuse(f"has {self._rest()} after the closing }}. Delete it")
            return fields
        if re.match(r"\s*+\[\s*+[-\d{\]]", self._text):
            raise ValueError('it is a list, and must be one JSON object, {"name": value}')
        fields = self._fields("", 0)
        while heading := self._take(r"\[[\w. -]++\]"):
            table: dict[str, Any] = {}
            self._put(fields, _dotted(heading[1:-1]), table)
            table |= self._fields("", 1)
        if self._position < len(self._text):
            self.refuse(f"has {self._rest()}, which is not a heading such as [grid]")
        return fields

    def _take(self, pattern: str) -> str | None:
        if not (found := re.compile(pattern).match(self._text, self._position)):
            return None
        self._position = found.end()
        return found[0]

    def _rest(self) -> str:
        return quoted(self._text[self._position :].partition("\n")[0].strip())

    def _closes(self, closer: str) -> bool:
        self._take(r"\s*+")
        if not closer:
            return self._take(r"\Z|(?=\[)") is not None
        if self._position == len(self._text):
            self.refuse(f"ends the text with no closing {closer}. Is it cut off?")
        return bool(self._take(re.escape(closer)))

    def _fields(self, closer: str, depth: int) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        while not self._closes(closer):
            start = self._position
            if not (name := self._take(_NAME)) or not self._take(r"[ \t]*+[=:]"):
                self._position = start
                example = '"name": value' if closer else "name = value"
                self.refuse(f"has {self._rest()}, which is not of the form {example}")
            path = [json.loads(name)] if name[0] == '"' else _dotted(name)
            value = self._value(path[-1], closer, depth)
            self._put(fields, path, value)
            if self._take(r"\s*+[,;]|[ \t]*+(?=\n|\Z|\})") is None:
                self.refuse(f"has {self._rest()} after a value. Is a comma or a new line missing?")
        return fields

    def _put(self, fields: dict[str, Any], path: list[str], value: Any) -> None:
        *groups, name = path
        for group in groups:
            if not isinstance(fields := fields.setdefault(group, {}), dict):
                self.refuse(f"gives {quoted(group)} twice")
        if name in fields:
            self.refuse(f"gives {quoted(name)} twice")
        fields[name] = value

    def _value(self, name: str, closer: str, depth: int) -> Any:
        if depth > _DEEPEST:
            self.refuse("has too many brackets inside each other")
        self._take(r"\s*+" if closer else r"[ \t]*+")
        if string := self._take(_STRING):
            return json.loads(string)
        if self._take(r"\{"):
            return self._fields("}", depth + 1)
        # Only the field knows whether [1,5; 2,5] is two numbers or two points, so it gets the text.
        if row := self._take(_ROW if closer == "]" else rf"(?:{_ROW})(?![ \t]*+[,;][ \t]*+\()"):
            if re.search(r"[;:]|[^\s,]\s++[^\s,]", row[1:-1]):
                return row
            words = row[1:-1].rstrip(", \t\n")
            return [self._word(name, word) for word in words.split(",")] if words else []
        if self._take(r"\["):
            return self._items(name, depth + 1)
        word = (self._take(_BARE[closer]) or "").rstrip(" \t,;")
        return self._word(name, word)

    def _items(self, name: str, depth: int) -> list[Any]:
        items = []
        while not self._closes("]"):
            if re.compile(rf"(?:{_NAME})[ \t]*+[=:]").match(self._text, self._position):
                self.refuse(f"begins a new field, but the [ of {quoted(name)} is not closed")
            items.append(self._value(name, "]", depth))
            if self._take(r"\s*+(?:[,;]|(?=[\[\]]|\Z))|[ \t]*+\n") is None:
                self.refuse(f"has {self._rest()} after a value. Is a comma or a ] missing?")
        return items

    def _word(self, name: str, word: str) -> Any:
        """Return a value that has no quotes."""
        if not (word := word.strip()):
            self.refuse(f"gives {quoted(name)} no value, or leaves one out")
        if re.fullmatch(NUMBER, word):
            return int(word) if re.fullmatch(r"[+-]?\d{1,20}", word) else float(word)
        if word.lower() in _WORDS or word == "None":
            return _WORDS.get(word.lower())
        if re.search('["=]', word):
            self.refuse(f"has {quoted(word)} as one value. Give each field a line of its own")
        if "°" not in word and (advice := number_advice(word)):
            advice += " A list goes in [ ]." if re.fullmatch(r"[-\d, ]+", word) else ""
            self.refuse(f"gives {quoted(name)} as {quoted(word)}. {advice.rstrip('.')}")
        return word
