"""What a worker runs. It needs the data directory, and never sees the catalogue."""

import functools
import logging
import os
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._formats.picture import png
from axicon._methods.threads import available_cores
from axicon._store.array import StoredArray
from axicon._store.echoes import read_setup
from axicon_server.archive.folders import Folders

_log = logging.getLogger(__name__)

_THUMBNAIL_SIDE = 256
_BATCH_SIZE = 16_000_000


class WorkerSetupError(axicon.AxiconError):
    """A worker is not fit to do this server's work."""


@dataclass(frozen=True)
class Source:
    """The first `n_frames` of a recording, and a recipe as JSON."""

    data_dir: str
    recording_id: str
    n_frames: int
    recipe: str


@dataclass(frozen=True)
class Outcome:
    """What a task made, or the name and the message of its error. `seconds` leaves out planning."""

    peak: float = 0.0
    seconds: float = 0.0
    png: bytes | None = None
    error: str | None = None
    message: str = ""
    unfit_worker: str | None = None


def run(version: str, task: Callable[..., Outcome], *arguments: object) -> Outcome:
    """Run a task. Its error is a value, so that what Dask raises always means a lost worker."""
    try:
        if version != axicon.__version__:
            raise WorkerSetupError(
                f"has Axicon {axicon.__version__}, and the server has {version}. "
                "Install the same on both."
            )
        return task(*arguments)
    except WorkerSetupError as error:
        import distributed  # The server imports this module as it starts.

        message = f"The worker on {socket.gethostname()} {error}"
        return Outcome(message=message, unfit_worker=distributed.get_worker().address)
    except (axicon.AxiconError, OSError) as error:
        return Outcome(error=type(error).__name__, message=str(error))
    except MemoryError:
        return Outcome(
            error="TooLargeError", message="A worker ran out of memory. Use a smaller grid."
        )
    except Exception as error:
        _log.exception("A task failed")
        return Outcome(error=type(error).__name__, message=f"Axicon has a fault here: {error}")


def reconstruct(source: Source, start: int, result_id: str, frames: range) -> Outcome:
    """Write these frames of a result whose frame 0 is the recording's frame `start`."""
    reconstructor, samples = _plan(source)
    data = _folders(source).open_result(result_id, source.n_frames - start)["data"]
    wanted = max(_threads(), _BATCH_SIZE // data.row_size)
    step, peak, begun = -(-wanted // data.chunk_rows) * data.chunk_rows, 0.0, time.monotonic()
    writing: Future[float] | None = None
    with ThreadPoolExecutor(1) as writer:  # The disk works while the next frames are made.
        for first in frames[::step]:
            chosen = slice(start + first, start + min(first + step, frames.stop))
            images = reconstructor(samples, frames=chosen)
            peak = max(peak, writing.result() if writing else 0.0)
            writing = writer.submit(_store, data, first, images)
        peak = max(peak, writing.result() if writing else 0.0)
    return Outcome(peak, time.monotonic() - begun)


def draw_thumbnail(source: Source) -> Outcome:
    """Return a small picture of the first frame, levelled so that speckle shows."""
    reconstructor, samples = _plan(source)
    frame = reconstructor(samples, frames=slice(1))[0]
    envelope = np.abs(frame)
    white = min(max(25 * float(np.quantile(envelope, 0.75)), envelope.max() / 10), envelope.max())
    grid = reconstructor.grid
    return Outcome(png=png(frame, grid, dynamic_range=50, peak=white, longest_side=_THUMBNAIL_SIDE))


def _store(data: StoredArray, first: int, images: NDArray[np.complex64]) -> float:
    peak = max(float(np.abs(image).max()) for image in images)
    if not np.isfinite(peak):
        raise axicon.InputError("The images are too large for float32. Scale the samples down.")
    data.write(first, images)
    return peak


def _plan(source: Source) -> tuple[axicon.Reconstructor, StoredArray]:
    group = _folders(source).open_echoes(source.recording_id, source.n_frames)
    samples = group["samples"]
    return _reconstructor(read_setup(group), samples.shape[3], source.recipe), samples


@functools.lru_cache(maxsize=3)
def _reconstructor(setup: axicon.Setup, n_samples: int, recipe: str) -> axicon.Reconstructor:
    plan = axicon.Recipe.model_validate_json(recipe).plan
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
    return folders
