"""Finding studies. It reads the catalogue alone, and opens no array."""

import datetime
import weakref
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import func

from axicon import InputError
from axicon_client._records import StudyPage, StudySummary
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import RecordingRow, StudyRow, TagRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Phrase, Tag
from axicon_server.studies.columns import Columns, Mask
from axicon_server.studies.index import fold, probe_words
from axicon_server.studies.search_cache import SearchCache

_SHOWN = (StudyRow.id, StudyRow.title, StudyRow.date, StudyRow.created, StudyRow.summary)

_caches: weakref.WeakKeyDictionary[Archive, SearchCache] = weakref.WeakKeyDictionary()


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
    cache = _caches.setdefault(visit.archive, SearchCache())
    with visit.reading() as view:
        columns, found = cache.look(view)
        for mask in _filters(columns, search):
            found = found & mask
        numbers = columns.numbers[found]
        total = len(numbers)
        if search.after is not None:
            last = view.find(view.studies(), StudyRow, search.after)
            if not (last := last or view.find(view.binned()[0], StudyRow, search.after)):
                raise InputError(f"after is {search.after!r}, which is no study's id.")
            numbers = numbers[numbers < last.number]
        # What is shown comes from the catalogue, and through its own condition on access.
        page = StudyRow.number.in_(numbers[-search.limit :].tolist())
        query = view.studies(*_SHOWN).where(page).order_by(StudyRow.number.desc())
        studies = tuple(map(summarise, view.session.execute(query).all()))
    return StudyPage(studies=studies, total=total)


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


def _filters(columns: Columns, search: Search) -> Iterator[Mask]:
    yield from map(columns.with_text, set(fold(search.text).split()))
    yield from map(columns.with_tag, search.tag)
    if search.probe:
        yield columns.with_probe(probe_words(search.probe))
    if search.since or search.until:
        yield columns.between(search.since or datetime.date.min, search.until or datetime.date.max)
