"""The studies' routes."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from axicon_client._records import Note, Study, StudyPage
from axicon_server.access.policy import for_links_too
from axicon_server.dependencies import TheVisit
from axicon_server.downloads import PNG, described
from axicon_server.studies import search, service
from axicon_server.studies.search import Search
from axicon_server.studies.service import NewStudy, NoteText, StudyChange

router = APIRouter(tags=["studies"])


@router.get("/studies")
@for_links_too
def search_studies(query: Annotated[Search, Query()], visit: TheVisit) -> StudyPage:
    """Search titles, tags, notes and recordings' names. The newest study comes first."""
    return search.search_studies(visit, query)


@router.post("/studies", status_code=201)
def create_study(new: NewStudy, visit: TheVisit) -> Study:
    """Make an empty study."""
    return service.create_study(visit, new)


@router.get("/studies/{study_id}")
@for_links_too
def get_study(study_id: str, visit: TheVisit) -> Study:
    """Describe a study and all that it holds."""
    return service.get_study(visit, study_id)


@router.patch("/studies/{study_id}")
def update_study(study_id: str, change: StudyChange, visit: TheVisit) -> Study:
    """Change a study's title, tags or date."""
    return service.update_study(visit, study_id, change)


@router.get("/studies/{study_id}/thumbnail", **described(PNG))
@for_links_too
def get_thumbnail(study_id: str, visit: TheVisit) -> Response:
    """Give a small picture of the study's newest recording."""
    return Response(service.get_thumbnail(visit, study_id), media_type=PNG)


@router.post("/studies/{study_id}/notes", status_code=201)
def add_note(study_id: str, note: NoteText, visit: TheVisit) -> Note:
    """Add a note."""
    return service.add_note(visit, study_id, note.text)


@router.put("/studies/{study_id}/notes/{note_id}")
def edit_note(study_id: str, note_id: str, note: NoteText, visit: TheVisit) -> Note:
    """Replace a note's text."""
    return service.edit_note(visit, study_id, note_id, note.text)


@router.delete("/studies/{study_id}/notes/{note_id}", status_code=204)
def delete_note(study_id: str, note_id: str, visit: TheVisit) -> None:
    """Delete a note for good."""
    service.delete_note(visit, study_id, note_id)


@router.get("/tags")
def count_tags(visit: TheVisit) -> dict[str, int]:
    """Give each tag, with its number of studies."""
    return search.count_tags(visit)


@router.get("/probes")
def count_probes(visit: TheVisit) -> dict[str, int]:
    """Give each probe's name, with its number of studies."""
    return search.count_probes(visit)
