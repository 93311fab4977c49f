"""The process that writes an export. Each line of its output is its progress, or its fault."""

import json
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._motion.timing import frame_clock
from axicon._orders import take_orders
from axicon._store.array import StoredArray
from axicon._store.echoes import read_echoes
from axicon_client._records import Recording, Result, Study
from axicon_server.archive.folders import Folders
from axicon_server.exports.study_archive import write_study


@dataclass(frozen=True)
class _Picked:
    """Some frames of a stored array, with none of them read."""

    array: StoredArray
    rows: range

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self.array.shape[1:])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.array.dtype

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: int | slice | tuple[slice, ...], /) -> NDArray[Any]:
        rows = self.rows[key[0] if isinstance(key, tuple) else key]
        return self.array.read(rows) if isinstance(rows, range) else self.array.read([rows])[0]


def _echoes(recording: Recording, folders: Folders, rows: range) -> axicon.Acquisition:
    group = folders.open_echoes(recording.id, recording.n_frames)
    setup, times = (stored := read_echoes(group)).setup, stored.frame_times
    if times is not None or rows.step > 1:
        times = frame_clock(setup, times, range(recording.n_frames))
    return axicon.Acquisition(
        setup, _Picked(group["samples"], rows), None if times is None else times[list(rows)]
    )


def _images(result: Result, folders: Folders, rows: range) -> axicon.Image:
    group = folders.open_result(result.id, result.n_frames)
    fields: dict[str, Any] = {name: _Picked(group[name], rows) for name in result.fields}
    data = fields.pop("data")
    times = fields.pop("frame_times")[:] if "frame_times" in fields else None
    if not fields:
        return axicon.Image(data, result.grid, frame_times=times)
    return axicon.Maps(data, result.grid, result.recipe["mode"], fields, frame_times=times)


def export(orders: dict[str, Any]) -> None:
    folders, output, told = Folders(Path(orders["data_dir"])), Path(orders["output"]), 0.0

    def progress(done: int, total: int) -> None:
        nonlocal told
        if time.monotonic() - told > 0.1:
            told = time.monotonic()
            print(json.dumps({"progress": done / max(total, 1)}), flush=True)

    if "Study" in orders:
        return write_study(Study(**orders["Study"]), folders, output, progress)
    rows = range(*orders["rows"])
    if "Recording" in orders:
        echoes = _echoes(Recording(**orders["Recording"]), folders, rows)
        return axicon.save(echoes, output, progress=progress)
    result = Result(**orders["Result"])
    style = {"peak": result.peak} | orders["style"]
    return axicon.save(_images(result, folders, rows), output, progress=progress, **style)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        export(take_orders())
    except axicon.MissingParameterError as error:
        print(json.dumps({"fault": f"{error.cause} Reprocess with a pulse interval."}))
    except (axicon.AxiconError, OSError) as error:
        print(json.dumps({"fault": getattr(error, "strerror", None) or str(error)}))
