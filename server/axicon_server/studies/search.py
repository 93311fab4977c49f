"""Finding studies. It reads the catalogue alone, and opens no array."""

import datetime
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import ColumnElement, func, select

from axicon import InputError
from axicon_client._records import StudyPage, StudySummary
from axicon_server.archive.tables import RecordingRow, ResultRow, StudyRow, TagRow
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input, Phrase, Tag

_SHOWN = StudyRow.number, StudyRow.id, StudyRow.title, StudyRow.date, StudyRow.created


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


def index(study: StudyRow) -> None:
    """Bring up to date the texts by which a study is found."""
    recordings = [recording for recording in study.recordings if not recording.deleted]
    probes = sorted({recording.probe for recording in recordings})
    texts = [
        study.title,
        *(tag.name for tag in study.tags),
        *(note.text for note in study.notes),
        *(recording.name for recording in recordings),
    ]
    study.probe_text = "\n".join(map(_as_probe, probes))
    study.search_text = " ".join(dict.fromkeys(_fold(" ".join(texts)).split()))


def search_studies(visit: Visit, search: Search) -> StudyPage:
    with visit.reading() as view:
        filters = _filters(search)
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
        return StudyPage(studies=tuple(summarise(view, rows)), total=total)


def summarise(view: View, studies: Sequence[Any]) -> list[StudySummary]:
    """Describe studies, in two queries however many they are."""
    numbers = [study.number for study in studies]
    tags, recordings = defaultdict(list), defaultdict(list)
    tagged = select(TagRow.study_number, TagRow.name).where(TagRow.study_number.in_(numbers))
    for number, name in view.session.execute(tagged):
        tags[number].append(name)
    kept = ResultRow.recording_id == RecordingRow.id, ResultRow.deleted.is_(None)
    n_results = select(func.count()).where(*kept).scalar_subquery().label("n_results")
    held = view.recordings(
        StudyRow.number, RecordingRow.probe, RecordingRow.has_thumbnail, n_results
    )
    for row in view.session.execute(held.where(StudyRow.number.in_(numbers))):
        recordings[row.number].append(row)
    return [
        StudySummary(
            id=study.id,
            title=study.title,
            date=study.date,
            created=study.created,
            tags=tuple(sorted(tags[study.number])),
            probes=tuple(sorted({row.probe for row in recordings[study.number]})),
            n_recordings=len(recordings[study.number]),
            n_results=sum(row.n_results for row in recordings[study.number]),
            has_thumbnail=any(row.has_thumbnail for row in recordings[study.number]),
        )
        for study in studies
    ]


def count_tags(visit: Visit) -> dict[str, int]:
    with visit.reading() as view:
        query = view.studies(TagRow.name, func.count()).join(TagRow).group_by(TagRow.name)
        return dict(sorted(map(tuple, view.session.execute(query))))


def count_probes(visit: Visit) -> dict[str, int]:
    with visit.reading() as view:
        query = view.recordings(RecordingRow.probe, func.count(StudyRow.number.distinct()))
        return dict(sorted(map(tuple, view.session.execute(query.group_by(RecordingRow.probe)))))


def _filters(search: Search) -> list[ColumnElement[bool]]:
    words = _fold(search.text).split()
    filters = [StudyRow.search_text.contains(word, autoescape=True) for word in words]
    for tag in search.tag:
        filters.append(StudyRow.number.in_(select(TagRow.study_number).where(TagRow.name == tag)))
    if search.probe:
        filters.append(StudyRow.probe_text.contains(_as_probe(search.probe), autoescape=True))
    if search.since:
        filters.append(StudyRow.date >= search.since)
    if search.until:
        filters.append(StudyRow.date <= search.until)
    return filters


def _fold(text: str) -> str:
    """Drop case and accents here, since the two databases would each do it differently."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _as_probe(text: str) -> str:
    """Space out a probe's words, so that 5 MHz does not find 3.5 MHz."""
    return f" {' '.join(_fold(text).replace('×', 'x').replace(',', ' ').split())} "
