"""Numbers, lists of numbers and lists of points, as people type them."""

import math
import re
from fractions import Fraction

from axicon._errors import InputError
from axicon._text.characters import plain, quoted

MAX_VALUES = 4096

NUMBER = r"[+-]?(?:\d++(?:_\d++)*+(?:\.\d*+)?|\.\d++)(?:[eE][+-]?\d++)?"
_WITH_COMMA = r"[+-]?\d++,\d++(?:[eE][+-]?\d++)?"
_GROUPED = r"[+-]?\d{1,3}(?:[,.' ]\d{3})++(?:[.,]\d++)?"
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0}
_UNITS = {
    **{f"{prefix}{unit}": (size, unit) for prefix, size in _PREFIXES.items() for unit in "ms"},
    **{f"{prefix}hz": (1e3**n, "Hz") for n, prefix in enumerate(("", "k", "m", "g"))},
    "cm": (1e-2, "m"),
    "m/s": (1.0, "m/s"),
    "mm/us": (1e3, "m/s"),
    "mm/µs": (1e3, "m/s"),
    "rad": (1.0, "rad"),
    "db": (1.0, "dB"),
}
_TWO_READINGS = (
    "A comma between digits may be a decimal mark or may separate two values. Write decimals "
    "with a point, and put a space after each comma, as in -1.5, 0, 1.5."
)


def number_advice(text: str, *, si: bool = True) -> str | None:
    """Say how to mend a number that has a comma or a unit. The value is wanted in `si` units."""
    text = plain(text).strip()
    if re.fullmatch(f"{_WITH_COMMA}|{_GROUPED}", text) and not re.fullmatch(NUMBER, text):
        return "Write decimals with a point, not a comma, and leave out thousands separators."
    parts = re.fullmatch(rf"({_WITH_COMMA}|{NUMBER}) *+([^\W\d][\w/]*+|[%°])", text)
    if not parts or not (parts[2].lower() in _UNITS or parts[2] in ("%", "°", "deg", "degrees")):
        return None
    if not si or parts[2].lower() not in _UNITS:
        return "Leave out the unit."
    size, unit = _UNITS[parts[2].lower()]
    if "," in parts[1]:
        return f"Leave out the unit, give the value in {unit}, and write decimals with a point."
    return f"Leave out the unit, and give the value in {unit}: {float(parts[1]) * size:.12g}."


def number_list(name: str, text: str, *, commas_separate: bool = False) -> list[float]:
    """Return the numbers in "-10, 0, 10", "[-10 0 10]", "-10; 0; 10" or MATLAB's "-10:10:10".

    A comma is a decimal mark if semicolons or new lines separate the values, as in "-1,5; 0; 1,5".
    "1,5" and "-1,5 0 1,5" can be read in two ways, and are refused unless `commas_separate`.
    """
    try:
        rows = _rows(_unwrapped(plain(text)))
        if len(rows) > 1 and not (commas_separate and ";" not in text):
            rows = _with_decimal_points(rows)
        return _values(" ".join(rows) if commas_separate else _unambiguous(rows))
    except ValueError as error:
        raise InputError(f"{name} is {quoted(text)}. {error}") from None


def shape_list(name: str, text: str) -> list[float]:
    """Return the lengths in "5,128,2048" or "5 x 128 x 2048". They have no decimals."""
    lengths = number_list(name, re.sub("[;xX×]", " ", text), commas_separate=True)
    return [int(length) if length.is_integer() else length for length in lengths]


def point_list(name: str, text: str) -> list[list[float]]:
    """Return the points in "-5,-3; 0,-3", "[-5 -3; 0 -3]" or "(-5, -3), (0, -3)"."""
    try:
        rows = _rows(_unwrapped(re.sub(r"[\])]\s*+[,;]?\s*+[\[(]", ";", plain(text))))
        if len(rows) > MAX_VALUES:
            raise ValueError(f"The limit is {MAX_VALUES} points.")
        if any(":" in row for row in rows) or any(map(_mixes_separators, rows)):
            rows = []
        points = [_values(row) for row in rows]
        if {len(point) for point in points} not in ({2}, {3}):
            raise ValueError(
                "Give each point as x,z or each as x,y,z, with a semicolon between points and "
                "a decimal point in numbers."
            )
    except ValueError as error:
        raise InputError(f"{name} is {quoted(text)}. {error}") from None
    return points


def _unwrapped(text: str) -> str:
    text = text.strip().rstrip(";").rstrip()
    for _ in range(2):
        if text[:1] + text[-1:] in ("[]", "()", "{}"):
            text = text[1:-1].strip()
    if re.search(r"[\[\](){}]", text):
        raise ValueError("Give the numbers alone, in one pair of brackets or none.")
    return text


def _rows(text: str) -> list[str]:
    rows = (" ".join(row.split()) for row in re.split(r"[;\n]", text))
    return [re.sub(" ?: ?", ":", row) for row in rows if row]


def _with_decimal_points(rows: list[str]) -> list[str]:
    """Read commas as decimal marks, if each row is then one number or range."""
    parts = (part for row in rows for part in row.split(":"))
    if all(re.fullmatch(rf"{_WITH_COMMA}|[+-]?\d++", part) for part in parts):
        return [row.replace(",", ".") for row in rows]
    if any(re.search(r"\d,\d", row) for row in rows):
        raise ValueError(_TWO_READINGS)
    return rows


def _unambiguous(rows: list[str]) -> str:
    text = " ".join(rows)
    if re.search(r"^,|, ?,", text):
        raise ValueError("A value is missing before a comma.")
    has_doubt = re.fullmatch(_WITH_COMMA, text) or re.search(r"\d,0\d", text)
    if has_doubt or _mixes_separators(text):
        raise ValueError(_TWO_READINGS)
    return text


def _mixes_separators(row: str) -> bool:
    """Say whether a row has commas between digits, other separators, and no decimal point."""
    return bool(re.search(r"\d,\d", row)) and " " in row and "." not in row


def _values(row: str) -> list[float]:
    if "." not in row and any(":" in word and re.search(r"\d,\d", word) for word in row.split()):
        raise ValueError(_TWO_READINGS)
    values: list[float] = []
    for word in row.replace(",", " ").split():
        values += _range(word) if ":" in word else [_number(word)]
        if len(values) > MAX_VALUES:
            raise ValueError(f"The limit is {MAX_VALUES} values.")
    if not values:
        raise ValueError("It has no numbers.")
    return values


def _number(word: str) -> float:
    try:
        if math.isfinite(value := float(word)):
            return value
    except ValueError:
        pass
    is_unit = word.lower() in _UNITS or word in ("°", "deg", "degrees")
    advice = number_advice(f"0 {word}" if is_unit else word, si=False)
    raise ValueError(f"{quoted(word)} is not a number. {advice or ''}".rstrip())


def _range(word: str) -> list[float]:
    """Return MATLAB's first:step:last or first:last, in exact decimals."""
    parts = word.split(":")
    if len(parts) > 3 or not all(parts):
        raise ValueError("A range is first:step:last, as in -10:5:10.")
    first, *middle, last = (Fraction(repr(_number(part))) for part in parts)
    step = middle[0] if middle else Fraction(1)
    n_steps = (last - first) / step if step else Fraction(-1)
    # Python's order is first:last:step. A range that ends evenly only in that order may be one.
    other = (step - first) / last if middle and last else Fraction(0)
    if n_steps < 0 or (n_steps.denominator > 1 and other > 0 and other.denominator == 1):
        raise ValueError(
            f"Steps of {float(step):g} do not lead from {float(first):g} to {float(last):g}. "
            "A range is first:step:last, as in -10:5:10."
        )
    if n_steps >= MAX_VALUES:
        raise ValueError(f"The limit is {MAX_VALUES} values.")
    # A step such as 0.3333333333333333 is rounded, and must still reach the end.
    return [float(first + n * step) for n in range(math.floor(n_steps + Fraction(1, 10**9)) + 1)]
