"""`Event` and `SeqControl`: what each event fires, how long it lasts, and where it goes next."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from axicon._formats.matlab.tree import Struct
from axicon._formats.verasonics.pulses import Pulses

NO_TRANSMIT = -1
"""An event's transmit when its `tx` is 0. None is a transmit that the file does not name."""

_NOOP_UNIT = 200  # In ns, as all times here.
_LONGEST = 1e12
_BRANCHES = {"jump", "call", "loopCnt", "loopTst"}
# These hold the event's own acquisition back. Any other wait comes after it.
_TRIGGERS = {"triggerIn", "pause", "multiSysSync"}
# The hardware runs straight past these. Most are for the software, which has its own sequencer.
# A `cBranch` is taken only when the user asks for it.
_INSTANT = {
    *("transferToHost", "DMA", "waitForTransferComplete", "markTransferProcessed"),
    *("returnToMatlab", "triggerOut", "setRcvProfile", "setTPCProfile", "cBranch"),
}


@dataclass(slots=True)
class Event:
    """One event. Indices count from 0, and times are in ns.

    Attributes
    ----------
    duration
        How long it transmits or receives, or None if it does neither.
    to_next, to_next_burst, noop
        Its `timeToNextAcq`, `timeToNextEB` and `noop`.
    waits_before, waits_after
        The commands that stop the sequencer for a time that the file does not hold.
    branch, argument, counter
        The command that decides the next event, with its event or count, and its loop counter.
    """

    transmit: int | None
    receive: int | None
    duration: int | None = None
    is_burst: bool = False
    to_next: int = 0
    to_next_burst: int = 0
    noop: int = 0
    waits_before: tuple[str, ...] = ()
    waits_after: tuple[str, ...] = ()
    branch: str = ""
    argument: int = 0
    counter: int = 0


def read_events(
    workspace: Struct, pulses: Pulses, listening_time: Callable[[int], float]
) -> list[Event]:
    """Return the event list. `listening_time` says when a receive ends, in s."""
    stored, control = workspace.struct("Event"), workspace.struct("SeqControl")
    in_step = bool(workspace.struct("Resource").struct("Parameters").number("waitForProcessing"))
    events = []
    for entry in range(len(stored.column("rcv"))):
        sent, heard = (max(int(stored.number(name, entry) or 0), 0) - 1 for name in ("tx", "rcv"))
        event = Event(sent if "tx" in stored else None, None if heard < 0 else heard)
        if sent >= 0 or heard >= 0:
            lengths = pulses.duration(sent), listening_time(heard) if heard >= 0 else 0.0
            event.duration = round(1e9 * max((t for t in lengths if 0 < t < _LONGEST), default=0))
        steps = stored.numbers("seqControl", entry)
        for step in [] if steps is None else steps.ravel().astype(int).tolist():
            if step > 0:
                _add_command(event, control, step - 1, in_step=in_step)
        events.append(event)
    bursts = {event.transmit for event in events if event.to_next_burst}
    for event in events:
        event.is_burst = event.transmit in bursts or pulses.is_extended(event.transmit)
    return events


def _add_command(event: Event, control: Struct, entry: int, *, in_step: bool) -> None:
    command = (control.text("command", entry) or f"SeqControl({entry + 1})")[:40]
    condition, argument = control.text("condition", entry) or "", control.number("argument", entry)
    argument = math.nan if argument is None else argument
    is_valid, acquires = 0 <= argument < _LONGEST, event.duration is not None
    wait = None
    if command == "timeToNextAcq" and is_valid and acquires:
        event.to_next = max(event.to_next, round(1e3 * argument))
    elif command == "timeToNextEB" and is_valid and acquires:
        event.to_next_burst = round(1e3 * argument)
    elif command == "noop" and is_valid:
        event.noop += round(_NOOP_UNIT * argument)
    elif command in ("rtn", "stop"):
        event.branch = command
    elif command in _BRANCHES and is_valid:
        event.branch, event.argument = command, int(argument) - (command != "loopCnt")
        event.counter = max("12345678".find(condition[-1:]), 0)  # "counter1" to "counter8"
    elif command in _TRIGGERS:
        event.waits_before = (*event.waits_before[:7], command)
    elif command == "transferToHost" and (in_step or condition == "waitForProcessing"):
        wait = "transferToHost with waitForProcessing"
    elif command not in _INSTANT:
        wait = command
    if wait:
        event.waits_after = (*event.waits_after[:7], wait)
