"""Finding studies. It reads the catalogue alone, and opens no array."""

import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Mapped

from axicon import InputError
from axicon_client._records import StudyPage, StudySummary
from axicon_server.archive.tables import RecordingRow, StudyRow, TagRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Phrase, Tag
from axicon_server.studies.index import fold, probe_words

_SHOWN = (
    StudyRow.number,
    StudyRow.id,
    StudyRow.title,
    StudyRow.date,
    StudyRow.created,
    StudyRow.summary,
)


class Search(Input):
    """A study must meet every filter."""

    text: Phrase = Field(
        default="", description="Words, or parts of them, in any order and any case."
    )
    tag: Annotated[list[Tag], Field(max_length=50)] = Field(default_factory=list)
    probe: Phrase = Field(default="", description="Whole words of a probe's name, such as `5 MHz`.")
    since: datetime.date | None = Field(default=None, description="The first day.")
    until: datetime.date | None = Field(default=None, description="The last day.")
    after: Phrase | None = Field(
        default=None, description="The id of the last study of the page before."
    )
    limit: int = Field(default=20, ge=1, le=200)


def search_studies(visit: Visit, search: Search) -> StudyPage:
    with visit.reading() as view:
        filters = _filters(search, sqlite=visit.archive.catalogue.file is not None)
        page = view.studies(*_SHOWN).where(*filters).order_by(StudyRow.number.desc())
        count = view.studies(func.count()).where(*filters)
        if search.after is None:
            # Counting from the page's end reads each study once.
            rows = view.session.execute(page.limit(search.limit)).all()
            total = len(rows)
            if total == search.limit:
                total += view.session.scalar(count.where(StudyRow.number < rows[-1].number))
        else:
            last = view.find(view.studies(), StudyRow, search.after)
            if not (last := last or view.find(view.binned()[0], StudyRow, search.after)):
                raise InputError(f"after is {search.after!r}, which is no study's id.")
            older = page.where(StudyRow.number < last.number)
            rows = view.session.execute(older.limit(search.limit)).all()
            total = view.session.scalar(count)
        return StudyPage(studies=tuple(map(summarise, rows)), total=total)


def summarise(study: Any) -> StudySummary:
    """Describe a study from its own row."""
    own = {"id": study.id, "title": study.title, "date": study.date, "created": study.created}
    return StudySummary(**own, **study.summary)


def count_tags(visit: Visit) -> dict[str, int]:
    with visit.reading() as view:
        query = view.studies(TagRow.name, func.count()).join(TagRow).group_by(TagRow.name)
        return dict(sorted(map(tuple, view.session.execute(query))))


def count_probes(visit: Visit) -> dict[str, int]:
    with visit.reading() as view:
        query = view.recordings(RecordingRow.probe, func.count(StudyRow.number.distinct()))
        return dict(sorted(map(tuple, view.session.execute(query.group_by(RecordingRow.probe)))))


def _filters(search: Search, *, sqlite: bool) -> list[ColumnElement[bool]]:
    def holds(column: Mapped[str], part: str) -> ColumnElement[bool]:
        # Each database is quicker at one of the two.
        return column.contains(part, autoescape=True) if sqlite else func.strpos(column, part) > 0

    filters = [holds(StudyRow.search_text, word) for word in fold(search.text).split()]
    for tag in search.tag:
        filters.append(StudyRow.number.in_(select(TagRow.study_number).where(TagRow.name == tag)))
    if search.probe:
        filters.append(holds(StudyRow.probe_text, probe_words(search.probe)))
    if search.since:
        filters.append(StudyRow.date >= search.since)
    if search.until:
        filters.append(StudyRow.date <= search.until)
    return filters
