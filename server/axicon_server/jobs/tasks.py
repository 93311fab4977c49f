"""What a worker runs. It needs the data directory, and never sees the catalogue."""

import functools
import gc
import logging
import math
import os
import socket
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._acquisition import PickedFrames, Samples
from axicon._checks.causes import one_for_each_cause
from axicon._checks.images import review_images
from axicon._checks.reading import unsuited_processing
from axicon._clock import monotonic
from axicon._formats.writers.picture import png, speckle_level
from axicon._methods.choice import quickest_method
from axicon._methods.threads import available_cores
from axicon._motion.functional import RunningCorrelation
from axicon._stopping import Stopped, checkpoint
from axicon._store.echoes import read_echoes, read_processing, read_setup
from axicon._store.group import Group
from axicon_server.archive.folders import Folders
from axicon_server.archive.marker import Marker
from axicon_server.jobs.loss import LESS_MEMORY
from axicon_server.jobs.running_task import running_task, stoppable

_log = logging.getLogger(__name__)

_THUMBNAIL_SIDE = 256
_BATCH_SIZE = 16_000_000

Arrays = dict[str, NDArray[Any]]
_Made = tuple[Arrays, tuple[str, ...]]


class WorkerSetupError(axicon.AxiconError):
    """A worker is not fit to do this server's work."""


@dataclass(frozen=True)
class Source:
    """The first `n_frames` of a recording, a recipe as JSON, and the data directory's mark."""

    data_dir: str
    recording_id: str
    n_frames: int
    recipe: str
    pairing: str | None = None


@dataclass(frozen=True)
class Outcome:
    """What a task made, or the name and the message of its error. `seconds` leaves out planning."""

    peak: float = 0.0
    seconds: float = 0.0
    png: bytes | None = None
    error: str | None = None
    message: str = ""
    unfit_worker: str | None = None
    warnings: tuple[str, ...] = ()
    stopped: bool = False


def run(version: str, task: Callable[..., Outcome], *arguments: object) -> Outcome:
    """Run a task. Its error is a value, so that what Dask raises always means a lost worker."""
    try:
        if version != axicon.__version__:
            raise WorkerSetupError(
                f"has Axicon {axicon.__version__}, and the server has {version}. "
                "Install the same on both."
            )
        with stoppable():
            return _with_all_memory(task, *arguments)
    except Stopped:
        return Outcome(stopped=True)
    except WorkerSetupError as error:
        import distributed  # The server imports this module as it starts.

        message = f"The worker on {socket.gethostname()} {error}"
        return Outcome(message=message, unfit_worker=distributed.get_worker().address)
    except (axicon.AxiconError, OSError) as error:
        return Outcome(error=type(error).__name__, message=str(error))
    except MemoryError:
        message = f"The job's worker ran out of memory. {LESS_MEMORY}"
        return Outcome(error="TooLargeError", message=message)
    except Exception as error:
        _log.exception("A task failed")
        return Outcome(error=type(error).__name__, message=f"Axicon has a fault here: {error}")


def _with_all_memory(task: Callable[..., Outcome], *arguments: object) -> Outcome:
    """The plans that are kept for other jobs must not make this one too large."""
    kept = _reconstructor.cache_info().currsize + _mapper.cache_info().currsize
    try:
        return task(*arguments)
    except (axicon.TooLargeError, MemoryError):
        _reconstructor.cache_clear()
        _mapper.cache_clear()
        if not kept:
            raise
    gc.collect()
    return _with_all_memory(task, *arguments)


def reconstruct(
    source: Source, start: int, result_id: str, frames: range, patient: bool = False
) -> Outcome:
    """Write these frames of a result that begins at the recording's frame `start`.

    The frame after its last stands for the step that needs all the others. A `patient` task is
    one of a job that has once been taken for hung.
    """
    if task := running_task():
        task.patient = patient
    group = _folders(source).open_result(result_id, None)
    data = group["data"]
    if frames.start == len(data):
        return _correlate(group)
    make = _maker(source, start, frames)
    wanted = max(_threads() if len(data.axes) == 3 else 1, _BATCH_SIZE // data.row_size)
    step, peak, begun = -(-wanted // data.chunk_rows) * data.chunk_rows, 0.0, monotonic()
    writing: Future[float] | None = None
    warnings: tuple[str, ...] = ()
    with ThreadPoolExecutor(1) as writer:  # The disk works while the next frames are made.
        for first in frames[::step]:
            arrays, found = make(first, min(first + step, frames.stop))
            warnings = one_for_each_cause(warnings, found)
            peak = max(peak, writing.result() if writing else 0.0)
            checkpoint()
            writing = writer.submit(_store, group, first, arrays)
        peak = max(peak, writing.result() if writing else 0.0)
    return Outcome(peak, monotonic() - begun, warnings=warnings)


def draw_thumbnail(source: Source) -> Outcome:
    """Return a small picture of the first frame, levelled so that speckle shows."""
    echoes = _folders(source).open_echoes(source.recording_id, source.n_frames)
    samples = echoes["samples"]
    setup, own = read_setup(echoes), axicon.Recipe.model_validate_json(source.recipe)
    kept = {name: getattr(own, name) for name in ("grid", "f_number", "sound_speed", "band")}
    kept |= read_processing(echoes)
    plain = axicon.Recipe(method=quickest_method(own._medium(setup)), **kept)
    reconstructor = _reconstructor(setup, samples.shape[3], plain.model_dump_json())
    frame = reconstructor(samples, frames=slice(1))[0]
    grid, white = reconstructor.grid, speckle_level(frame)
    return Outcome(png=png(frame, grid, dynamic_range=50, peak=white, longest_side=_THUMBNAIL_SIDE))


def _maker(source: Source, start: int, part: range) -> Callable[[int, int], _Made]:
    """Return a function that makes frames of the task's `part`, and gives their warnings."""
    echoes = _folders(source).open_echoes(source.recording_id, source.n_frames)
    samples = echoes["samples"]
    plan = read_setup(echoes), samples.shape[3], source.recipe
    if (recipe := axicon.Recipe.model_validate_json(source.recipe)).mode == "bmode":
        reconstructor = _reconstructor(*plan)
        each, offset = reconstructor.images_per_frame, start
        heard: Samples = samples
        # Errors name the recording's own frames, unless earlier ones must be kept from the images.
        if reconstructor._series:
            heard, offset = PickedFrames(samples, range(start, source.n_frames)), 0

        def make_images(first: int, stop: int) -> _Made:
            data = reconstructor(heard, frames=slice(offset + first, offset + stop))
            if stop < part.stop:  # The checks sample the frames, so once for a task is enough.
                return {"data": data}, ()
            used = range(start + part.start // each, start + math.ceil(part.stop / each))
            unsuited = unsuited_processing(read_processing(echoes), reconstructor._options)
            return {"data": data}, review_images(reconstructor, samples, used) + unsuited

        return make_images
    mapper, times = _mapper(*plan), (acquisition := read_echoes(echoes)).frame_times

    def make_maps(first: int, stop: int) -> _Made:
        maps = mapper._map(samples, range(start, source.n_frames), times, slice(first, stop))
        once = () if first else recipe._review_file(mapper, acquisition)
        return {"data": maps.data, **maps.fields}, (*once, *maps.warnings)

    return make_maps


def _store(group: Group, first: int, arrays: Arrays) -> float:
    peak = max(float(np.abs(image).max()) for image in arrays["data"])
    if not np.isfinite(peak):
        raise axicon.InputError("The images are too large for float32. Scale the samples down.")
    for name, values in arrays.items():
        group[name].write(first, values, cached=False)
    return peak


def _correlate(group: Group) -> Outcome:
    power, target, running = group["power"], group["correlation"], RunningCorrelation()
    stimulus = np.asarray(group["stimulus"])
    for first in range(0, len(power), power.chunk_rows):
        checkpoint()
        part = slice(first, first + power.chunk_rows)
        target.write(first, np.stack(list(map(running.add, power[part], stimulus[part].tolist()))))
    return Outcome()


@functools.lru_cache(maxsize=3)
def _reconstructor(setup: axicon.Setup, n_samples: int, recipe: str) -> axicon.Reconstructor:
    plan = axicon.Recipe.model_validate_json(recipe).plan
    return plan(setup, n_samples=n_samples, threads=_threads())


@functools.lru_cache(maxsize=3)
def _mapper(setup: axicon.Setup, n_samples: int, recipe: str) -> axicon.Mapper:
    plan = axicon.Recipe.model_validate_json(recipe).plan_maps
    return plan(setup, n_samples=n_samples, threads=_threads())


def _threads() -> int:
    return int(os.environ.get("AXICON_THREADS") or available_cores())


def _folders(source: Source) -> Folders:
    """A worker may have the data directory mounted elsewhere than the server has."""
    folders = Folders(Path(os.environ.get("AXICON_DATA_DIR") or source.data_dir))
    if not folders.marker.exists():
        raise WorkerSetupError(
            f"finds no data directory at {folders.root}. Mount the server's there, or "
            "give the worker --data-dir."
        )
    if source.pairing and not ((own := Marker.read(folders)) and own.pairing == source.pairing):
        raise WorkerSetupError(
            f"finds another data directory than the server's at {folders.root}, such as a backup. "
            "Mount the server's there, or give the worker --data-dir."
        )
    return folders
