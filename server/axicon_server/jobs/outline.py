"""Which frames a job's result will have, before any of them is made."""

from collections.abc import Sequence
from dataclasses import dataclass

import axicon
from axicon._motion.ensembles import ensembles, middle_frames
from axicon._motion.timing import Times, frame_clock, image_times, require_timing
from axicon._store.echoes import read_setup
from axicon._store.group import Group


@dataclass(frozen=True)
class Outline:
    """`ensembles` count from the job's first frame. `times` says when each image began."""

    ensembles: Sequence[range]
    n_images: int
    times: Times | None


def outline_result(recipe: axicon.Recipe, echoes: Group, frames: range) -> Outline:
    """Return what a completed recipe makes of these frames, unless it lacks a timing."""
    setup = recipe._medium(read_setup(echoes))
    stored = "frame_times" in echoes.names
    times = echoes["frame_times"].read(frames) if stored else frame_clock(setup, None, frames)
    try:
        require_timing(recipe, timed=times is not None)
    except axicon.MissingParameterError as error:
        raise axicon.InputError(f"{error.cause} Give the recipe a pulse_interval.") from None
    groups = ensembles(recipe, len(frames), times)
    each = recipe._images_per_frame(len(setup.transmits))
    if times is not None:
        times = image_times(setup, times[middle_frames(groups)], each)
    return Outline(groups, each * len(groups), times)
