"""The bin's routes."""

from typing import Annotated

from fastapi import APIRouter, Depends

from axicon_client._records import BinItem
from axicon_server.archive.view import View
from axicon_server.bin import service
from axicon_server.dependencies import TheRegistry, TheVisit


async def _running(registry: TheRegistry) -> set[str]:
    return registry.running_recordings()


_Running = Annotated[set[str], Depends(_running)]

router = APIRouter(tags=["bin"])


@router.delete("/studies/{study_id}", status_code=204)
def delete_study(study_id: str, visit: TheVisit, running: _Running) -> None:
    """Move a study to the bin, with all that it holds."""
    service.delete(visit, View.study, study_id, "owner", running)


@router.delete("/recordings/{recording_id}", status_code=204)
def delete_recording(recording_id: str, visit: TheVisit, running: _Running) -> None:
    """Move a recording to the bin, with its results."""
    service.delete(visit, View.recording, recording_id, "editor", running)


@router.delete("/results/{result_id}", status_code=204)
def delete_result(result_id: str, visit: TheVisit) -> None:
    """Move a result to the bin."""
    service.delete(visit, View.result, result_id, "editor", set())


@router.get("/bin")
def list_bin(visit: TheVisit) -> list[BinItem]:
    """List what was deleted, the latest first. Nothing leaves the bin by itself."""
    return service.list_bin(visit)


@router.post("/bin/{item_id}/restore", status_code=204)
def restore(item_id: str, visit: TheVisit) -> None:
    """Put something back where it was."""
    service.restore(visit, item_id)


@router.delete("/bin/{item_id}", status_code=204)
def purge(item_id: str, visit: TheVisit) -> None:
    """Erase something that is in the bin, for good."""
    service.purge(visit, item_id)
