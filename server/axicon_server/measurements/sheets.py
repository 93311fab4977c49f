"""Measurements as CSV, in SI units."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from fastapi import HTTPException, Response

from axicon import FileError
from axicon._formats.provenance.record import NAME
from axicon.measure import UNITS
from axicon_client._records import Measurement
from axicon_server import downloads
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange
from axicon_server.measurements import gauge
from axicon_server.measurements.rows import measurements_of
from axicon_server.measurements.service import get_measurement, stored_source
from axicon_server.results.service import get_result, open_result, provenance_of

CSV = "text/csv"

_Row = Sequence[str | float | None]
_Table = tuple[_Row, Iterable[_Row]]

# A number's digits, in a buffer that grows by copying.
_CELL_MEMORY = 48

# A spreadsheet runs a cell that begins with one of these, or with its full-width form.
_FORMULA = tuple("=+-@\t\r\n＝＋－＠")
_COLUMNS = (
    "label tool figure value unit frame result_id scanner_id points_m plane author created id"
)
_PROVENANCE = ("warnings", NAME)


class SamplesSheet(FrameRange):
    """With `provenance`, the first row ends in the warnings and the record of the result.

    Without, every cell below the header is a number.
    """

    provenance: bool = False


def figures_sheet(visit: Visit, study_id: str) -> Response:
    with visit.reading() as view:
        title = view.study(study_id).title
        measurements = measurements_of(view, study_id)
    visit.witness("download", "Downloaded the measurements", study_id)
    ids = {item.result_id for item in measurements}
    cells = {result_id: _provenance_cells(visit, result_id) for result_id in ids}
    rows = ([*row, *cells[item.result_id]] for item in measurements for row in _figure_rows(item))
    header = [*_COLUMNS.split(), *_PROVENANCE]
    memory = sum(
        len(item.figures) * (_CELL_MEMORY * len(header) + 2 * sum(map(len, cells[item.result_id])))
        for item in measurements
    )
    return downloads.computed(
        lambda: _as_csv(header, rows), memory, CSV, f"{title}-measurements.csv"
    )


def samples_sheet(visit: Visit, measurement_id: str, sheet: SamplesSheet) -> Response:
    chosen = FrameRange(start=sheet.start, stop=sheet.stop, step=sheet.step)
    item = get_measurement(visit, measurement_id)
    shape, result_id = item.shape, stored_source(item)
    tabulate, memory = (
        _m_mode_table(visit, result_id, gauge.OverFrames(shape=shape, **dict(chosen)))
        if shape.tool == "m_mode"
        else _profile_table(visit, result_id, gauge.OnFrame(shape=shape, frame=item.frame))
    )
    cells = _provenance_cells(visit, result_id) if sheet.provenance else None
    visit.witness("download", f"Downloaded the measurement {item.id}", item.study_id)

    def make() -> bytes:
        header, rows = tabulate()
        if cells:
            header = [*header, *_PROVENANCE]
            rows = ([*row, *(("", "") if place else cells)] for place, row in enumerate(rows))
        return _as_csv(header, rows)

    return downloads.computed(make, memory, CSV, f"{shape.tool}-{item.id}.csv")


def _m_mode_table(
    visit: Visit, result_id: str, asked: gauge.OverFrames
) -> tuple[Callable[[], _Table], int]:
    """Return what makes the table, and the memory that it takes as CSV."""
    m_mode = gauge.plan_m_mode(visit, result_id, asked)
    result, group = open_result(visit, result_id)
    frames = asked.within(result.n_frames, "result")

    def tabulate() -> _Table:
        lines, timed = m_mode.read(), "frame_times" in result.fields
        times = group["frame_times"].read(frames).tolist() if timed else [None] * len(frames)
        distances = np.linspace(0, math.dist(*asked.shape.points), lines.shape[1])
        return ["frame", "time_s", *(f"{distance:.9g}" for distance in distances)], (
            [n, time, *line.tolist()] for n, time, line in zip(frames, times, lines, strict=True)
        )

    return tabulate, m_mode.memory + _CELL_MEMORY * m_mode.n_values


def _profile_table(
    visit: Visit, result_id: str, asked: gauge.OnFrame
) -> tuple[Callable[[], _Table], int]:
    if not (profile := gauge.measure_frame(visit, result_id, asked).profile):
        raise HTTPException(
            409, f"Only a profile or an M-mode has samples, not a {asked.shape.tool}."
        )
    rows = zip(profile.distances, profile.envelope, strict=True)
    return lambda: (["distance_m", "envelope"], rows), 2 * _CELL_MEMORY * len(profile.distances)


def _provenance_cells(visit: Visit, result_id: str | None) -> tuple[str, str]:
    """A live frame is not kept, so there is nothing to say of it."""
    if result_id is None:
        return "", ""
    try:
        record = provenance_of(visit, get_result(visit, result_id))
    except FileError:  # The figures are in the catalogue, and outlast damage to the result.
        return "", ""
    return " ".join(record.warnings), record.text()


def _figure_rows(item: Measurement) -> Iterator[_Row]:
    plane = item.shape.plane and "{} = {} m".format(*item.shape.plane)
    where = item.frame, item.result_id, item.scanner_id, json.dumps(item.shape.points), plane
    made = item.author, item.created.isoformat(timespec="seconds"), item.id
    for name, value in item.figures.items():
        yield item.label, item.shape.tool, name, value, UNITS.get(name, ""), *where, *made


def _as_csv(header: _Row, rows: Iterable[_Row]) -> bytes:
    # Without the byte-order mark, Excel reads a local code page.
    text = io.TextIOWrapper(io.BytesIO(), "utf-8-sig", newline="")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell
            for cell in row
        )
    return text.detach().getvalue()
