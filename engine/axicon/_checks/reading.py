"""What a file's reader knew, which its images and maps must repeat."""

from collections.abc import Mapping

from axicon._acquisition import RECIPE_CANNOT_TIME, UNKNOWN_TIMING, Acquisition
from axicon._processing import Processing

_KINDS = {
    "geometry": "no element fired, as in photoacoustics, so sources appear at half their depth",
    "harmonic": "the scanner kept the second harmonic, so the fundamental is only a remnant",
}


def unsuited_processing(needs: Mapping[str, str], options: Processing) -> tuple[str, ...]:
    """Return a warning if echoes are not imaged as their file `needs`."""
    return tuple(
        f'Processing does not suit the echoes: {name} is "{getattr(options, name)}", but '
        f'{_KINDS[name]}. Use "{value}".'
        for name, value in needs.items()
        if getattr(options, name) != value
    )[:1]


def unknown_timing(acquisition: Acquisition, *, is_retimed: bool) -> list[str]:
    """Return a warning if speeds rest on a guess. A recipe's pulse interval `is_retimed`."""
    is_mended = is_retimed and acquisition.frame_times is None
    return [
        f"Unknown frame times: {note}"
        for note in acquisition.assumptions
        if UNKNOWN_TIMING in note and (RECIPE_CANNOT_TIME in note or not is_mended)
    ]
