"""Turning every request to end the station into a stop that switches the scanner off first."""

import ctypes
import signal
import sys
import time

# Windows' CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_CONSOLE_ENDS = (2, 5, 6)
_CLOSE_PATIENCE = 20.0  # Windows itself waits 5 s when a window is closed.


def heed_signals(*, simulated: bool) -> None:
    """Left alone, these would end or freeze the station with the high voltage on."""

    def leave(number: int, _: object) -> None:
        if number != signal.SIGTERM:  # A closing terminal sends two, and the stop must finish.
            signal.signal(number, signal.SIG_IGN)
        sys.exit()  # This interrupts a driver that hangs.

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, leave)
    if (suspend := getattr(signal, "SIGTSTP", None)) and not simulated:
        signal.signal(suspend, signal.SIG_IGN)
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_CONSOLE_HANDLER, True)


def _hear_console_close(event: int) -> bool:
    """Windows ends a process as soon as this returns, which is before Python's handlers run."""
    if event not in _CONSOLE_ENDS:
        return False
    signal.raise_signal(signal.Signals["SIGBREAK"])
    time.sleep(_CLOSE_PATIENCE)  # The process ends sooner, once the station has stopped.
    return True


if sys.platform == "win32":
    _CONSOLE_HANDLER = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_hear_console_close)
