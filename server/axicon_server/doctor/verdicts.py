"""What a check is. It returns what it found, or raises an error that says what to do next."""

from collections.abc import Callable
from typing import Literal

from axicon import AxiconError
from axicon._files import in_bytes

Check = Callable[[], str]
Verdict = Literal["ok", "warning", "FAILED"]

REINSTALL = "Install Axicon again, in a new virtual environment."

_LITTLE_ROOM = 5e9


class CautionError(AxiconError):
    """It works, but needs attention."""


def verdict_of(check: Check) -> tuple[Verdict, str]:
    try:
        return "ok", check()
    except CautionError as error:
        return "warning", str(error)
    except AxiconError as error:
        return "FAILED", str(error)
    except OSError as error:
        return "FAILED", f"{error}. Run this as the user who runs the server, and check that path."
    except Exception as error:  # A broken library may raise anything.
        return "FAILED", f"{error!r}. {REINSTALL}"


def room(size: int, where: str, advice: str) -> str:
    found = f"{in_bytes(size)} is left {where}."
    if size < _LITTLE_ROOM:
        raise CautionError(f"{found} A recording can take that in seconds. {advice}")
    return found
