"""The presets' routes."""

from fastapi import APIRouter

from axicon_client._records import Preset, PresetKind
from axicon_server.dependencies import TheVisit
from axicon_server.presets import service
from axicon_server.presets.service import NewPreset

router = APIRouter(prefix="/presets", tags=["presets"])


@router.get("")
def list_presets(kind: PresetKind, visit: TheVisit) -> list[Preset]:
    """Give your own presets, and those that others share."""
    return service.list_presets(visit, kind)


@router.post("")
def save_preset(new: NewPreset, visit: TheVisit) -> Preset:
    """Keep a preset."""
    return service.save_preset(visit, new)


@router.delete("/{preset_id}", status_code=204)
def delete_preset(preset_id: str, visit: TheVisit) -> None:
    """Delete a preset of your own."""
    service.delete_preset(visit, preset_id)
