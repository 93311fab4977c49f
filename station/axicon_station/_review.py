"""Checking live echoes now and then, on a thread of their own."""

import logging
import math
import threading
import time
from collections.abc import Callable

from axicon_station._shot import Ensemble

_log = logging.getLogger(__name__)

_INTERVAL = 1.0
# A slow check waits so many times as long as it took, so that it leaves the cores to the image.
_REST = 20


class LiveReview:
    """Keeps the `warnings` that `check` gave for recent echoes. No frame ever waits for them."""

    def __init__(self, check: Callable[[Ensemble], tuple[str, ...]]) -> None:
        self.warnings: tuple[str, ...] = ()
        self._check, self._due = check, 0.0

    def offer(self, echoes: Ensemble) -> None:
        """Begin to check these echoes, if a check is due."""
        if time.monotonic() >= self._due:
            self._due = math.inf
            threading.Thread(target=self._run, args=[echoes], name="review", daemon=True).start()

    def _run(self, echoes: Ensemble) -> None:
        begun = time.thread_time()
        try:
            self.warnings = self._check(echoes)
        except Exception:  # The scan goes on, and is not checked again until its settings change.
            _log.exception("The live echoes could not be checked.")
            self.warnings = (
                "Unchecked: The checks of these echoes failed. See the station's log.",
            )
        else:
            self._due = time.monotonic() + max(_INTERVAL, _REST * (time.thread_time() - begun))
