"""Keeping the server's threads from each taking a heap of their own."""

import ctypes
import platform

_M_ARENA_MAX = -8
_MOST_HEAPS = 4


def limit_heaps() -> None:
    """Call it before the threads start.

    glibc makes up to eight heaps for each core, each of 64 MB of address space. On a large machine
    under `ulimit -v`, the threads that serve requests would leave none for the requests.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _MOST_HEAPS)
