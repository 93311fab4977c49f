"""What Axicon's own UFF and zea files say of their echoes, which neither format has a field for."""

import dataclasses
import json
from typing import Any

from axicon._acquisition import UNKNOWN_TIMING, Acquisition
from axicon._formats.hdf5 import attribute

_NAME = "axicon_notes"


def write_notes(root: Any, acquisition: Acquisition) -> None:
    timing = [note for note in acquisition.assumptions if UNKNOWN_TIMING in note]
    if timing or acquisition.processing:
        root.attrs[_NAME] = json.dumps({"timing": timing, "processing": acquisition.processing})


def with_notes(root: Any, acquisition: Acquisition, *, is_retimed: bool) -> Acquisition:
    """Return what was read with the file's notes. It `is_retimed` by a given pulse interval."""
    if (text := attribute(root, _NAME)) is None:
        return acquisition
    notes = json.loads(text)
    timing = [] if is_retimed and acquisition.frame_times is None else map(str, notes["timing"])
    return dataclasses.replace(
        acquisition,
        assumptions=(*acquisition.assumptions, *timing),
        processing=acquisition.processing | notes["processing"],
    )
