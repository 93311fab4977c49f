"""Characters that word processors, web pages and keyboards put in place of plain ones."""

_INVISIBLE = (
    "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e"
    "\u2060\u2066\u2067\u2068\u2069\ufeff"
)
_SPACES = "\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN = {
    **dict.fromkeys(map(ord, _INVISIBLE), ""),
    **dict.fromkeys(map(ord, _SPACES), " "),
    **dict.fromkeys(map(ord, _DASHES), "-"),
    **_FULL_WIDTH,
}


def plain(text: str) -> str:
    """Return text with ordinary spaces, minus signs and punctuation, and nothing invisible."""
    return text.translate(_PLAIN)


def quoted(value: object) -> str:
    """Return a value for a message: short, on one line, and with no control characters."""
    if hasattr(value, "tolist") and getattr(value, "size", 0) <= 10_000:
        value = value.tolist()
    try:
        text = " ".join(line.strip() for line in repr(value).splitlines())
    except (ValueError, RecursionError):
        return "too large to show"
    return text if len(text) <= 60 else text[:57] + "..."
