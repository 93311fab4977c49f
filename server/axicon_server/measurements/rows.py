"""A study's measurements, as the catalogue holds them."""

from axicon_client._records import Measurement
from axicon_server.archive.tables import MeasurementRow, StudyRow
from axicon_server.archive.view import View

MOST_IN_A_STUDY = 1000


def measurements_of(view: View, study_id: str) -> list[Measurement]:
    """Return them oldest first. A link tells its holder nobody's name."""
    query = view.measurements().where(StudyRow.id == study_id).order_by(MeasurementRow.created)
    nameless = {"author": "", "edited_by": ""} if view.visit.caller.kind == "link" else {}
    return [describe(row).model_copy(update=nameless) for row in view.session.scalars(query)]


def describe(row: MeasurementRow) -> Measurement:
    return Measurement.model_validate(row, from_attributes=True)
