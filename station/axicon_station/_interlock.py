"""The conditions under which a scanner may transmit."""

import time
from dataclasses import dataclass, field

from axicon import InputError
from axicon_client._station_messages import BEAT_EVERY, Beat
from axicon_station._checks import check_ceiling
from axicon_station._program import Program

_SILENCE = 5 * BEAT_EVERY

NOT_STARTED = "Nothing is fired until someone starts the scanner."


@dataclass
class Interlock:
    """`stopped` says why the scanner waits for someone to start it, if it does."""

    simulated: bool
    own_ceiling: float | None
    stopped: str | None = None
    _beat: Beat = field(default_factory=lambda: Beat(leased=False, ceiling=None))
    _heard: float = -_SILENCE

    @property
    def ceiling(self) -> float | None:
        """The lower of the station's and the server's."""
        ceilings = self.own_ceiling, self._beat.ceiling
        return min((volts for volts in ceilings if volts is not None), default=None)

    @property
    def has_server(self) -> bool:
        return time.monotonic() - self._heard < _SILENCE

    @property
    def paused(self) -> bool:
        """A simulated scanner only pauses while it has no server."""
        return self.simulated and not self.has_server

    def hear(self, beat: Beat | None) -> None:
        """Take the server's word, or None when the connection has closed."""
        self._beat, self._heard = beat or self._beat, time.monotonic() if beat else -_SILENCE

    def objection(self, program: Program | None) -> str | None:
        """Say what stops the scanner until someone starts it again, if anything does."""
        if not self.simulated and not self.has_server:
            return "The station lost the server, so it stopped the scanner."
        if not self.simulated and not self._beat.leased:
            return "Nobody has control any more, so the scanner was stopped."
        try:
            if program:
                check_ceiling(program.sweep, self.ceiling)
        except InputError as refusal:
            return f"{refusal} Lower the voltage, and start it again."
        return None
