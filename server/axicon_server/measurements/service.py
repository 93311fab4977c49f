"""Keeping, changing and deleting measurements. The server works out every figure."""

from fastapi import HTTPException
from sqlalchemy import func, select

from axicon import InputError
from axicon.measure import Shape
from axicon_client._records import Measured, Measurement
from axicon_server.archive.tables import MeasurementRow, new_id, now
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input, Phrase
from axicon_server.measurements.gauge import OnFrame, OnLive, measure_frame, measure_live
from axicon_server.measurements.rows import MOST_IN_A_STUDY, describe


class NewMeasurement(OnFrame):
    label: Phrase = ""


class NewLiveMeasurement(OnLive):
    label: Phrase = ""


class MeasurementChange(Input):
    """What is left out stays. A new shape is measured on the same frame."""

    label: Phrase | None = None
    shape: Shape | None = None


def keep(visit: Visit, result_id: str, new: NewMeasurement) -> Measurement:
    with visit.reading() as view:
        view.result(result_id, "editor")
    measured = measure_frame(visit, result_id, new)
    with visit.writing() as view:
        study_id = view.result(result_id, "editor").study_id
        row = MeasurementRow(study_id=study_id, result_id=result_id, frame=new.frame)
        return _add(view, row, new, measured)


def keep_live(visit: Visit, study_id: str, new: NewLiveMeasurement) -> Measurement:
    if new.shape.tool == "m_mode":
        raise InputError("One frame makes no M-mode. Record, and draw the line on the result.")
    measured, image = measure_live(new), new.image
    with visit.writing() as view:
        study = view.study(study_id, "editor")
        row = MeasurementRow(study_id=study.id, scanner_id=image.scanner_id, frame=image.number)
        return _add(view, row, new, measured)


def get_measurement(visit: Visit, measurement_id: str) -> Measurement:
    with visit.reading() as view:
        return describe(view.measurement(measurement_id))


def stored_source(measurement: Measurement) -> str:
    """Return the id of the result that a measurement can be made on again."""
    if measurement.result_id is None:
        raise HTTPException(409, "It was made on a live frame, of which only figures were kept.")
    return measurement.result_id


def change(visit: Visit, measurement_id: str, new: MeasurementChange) -> Measurement:
    with visit.reading() as view:
        old = describe(view.measurement(measurement_id, "editor"))
    if new.shape:
        asked = OnFrame(shape=new.shape, frame=old.frame)
        measured = measure_frame(visit, stored_source(old), asked)
    with visit.writing() as view:
        row = view.measurement(measurement_id, "editor")
        if new.shape:
            row.shape, row.figures = new.shape.model_dump(), measured.figures
        if new.label is not None:
            row.label = new.label
        row.edited_by = visit.caller.name
        view.log("change", f"Edited the measurement {row.id}", row.study_id, about=[row.author])
        return describe(row)


def delete(visit: Visit, measurement_id: str) -> None:
    with visit.writing() as view:
        view.session.delete(row := view.measurement(measurement_id, "editor"))
        view.log("change", f"Deleted the measurement {row.id}", row.study_id, about=[row.author])


def _add(
    view: View, row: MeasurementRow, new: NewMeasurement | NewLiveMeasurement, measured: Measured
) -> Measurement:
    count = select(func.count(MeasurementRow.id)).filter_by(study_id=row.study_id)
    if (view.session.scalar(count) or 0) >= MOST_IN_A_STUDY:
        raise InputError(
            f"The limit is {MOST_IN_A_STUDY} measurements in a study, with those in the bin. "
            "Delete some."
        )
    row.id, row.created, row.author = new_id(), now(), view.visit.caller.name
    row.label, row.shape, row.figures = new.label, new.shape.model_dump(), measured.figures
    row.edited_by = ""
    view.session.add(row)
    view.log("change", f"Added the measurement {row.id}", row.study_id)
    return describe(row)
