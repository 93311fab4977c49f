"""Listing, saving and deleting presets. Each is its maker's own, unless they share it."""

from typing import Any

from fastapi import HTTPException
from pydantic import BaseModel, ValidationError
from sqlalchemy import Select, func, select

from axicon import InputError
from axicon._formats.description import Description
from axicon._model import explain
from axicon_client._records import Preset, PresetKind
from axicon_client._sequence import Sweep
from axicon_server.archive.tables import PresetRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Name

_MOST_EACH = 200
_MODELS: dict[PresetKind, type[BaseModel]] = {"import": Description, "sequence": Sweep}


class NewPreset(Input):
    """It replaces your own preset of the same kind and name."""

    kind: PresetKind
    name: Name
    values: dict[str, Any]
    shared: bool = False


def list_presets(visit: Visit, kind: PresetKind) -> list[Preset]:
    with visit.reading() as view:
        rows = view.session.scalars(_visible(visit).where(PresetRow.kind == kind))
        return sorted(map(_describe, rows), key=lambda preset: preset.name.casefold())


def save_preset(visit: Visit, new: NewPreset) -> Preset:
    try:
        values = _MODELS[new.kind].model_validate(new.values).model_dump(exclude_none=True)
    except ValidationError as error:
        raise InputError(explain(error.errors(), model=_MODELS[new.kind])) from None
    with visit.writing() as view:
        own = {"user_id": visit.caller.user_id, "kind": new.kind}
        if not (row := view.session.scalar(select(PresetRow).filter_by(**own, name=new.name))):
            count = view.session.scalar(select(func.count(PresetRow.id)).filter_by(**own))
            if (count or 0) >= _MOST_EACH:
                raise InputError(f"The limit is {_MOST_EACH} presets of a kind. Delete one.")
            view.session.add(row := PresetRow(id=new_id(), **own, name=new.name))
        row.content, row.shared = values, new.shared
        view.session.flush()
        return _describe(row)


def delete_preset(visit: Visit, preset_id: str) -> None:
    with visit.writing() as view:
        found = _visible(visit).where(PresetRow.id == preset_id)
        if not preset_id.isalnum() or not (row := view.session.scalar(found)):
            raise HTTPException(404, f"There is no preset {preset_id!r:.60}.")
        if row.user_id != visit.caller.user_id and visit.caller.kind != "admin":
            raise HTTPException(403, f"The preset is {row.user.name}'s.")
        view.session.delete(row)


def _visible(visit: Visit) -> Select[Any]:
    return select(PresetRow).where(PresetRow.shared | (PresetRow.user_id == visit.caller.user_id))


def _describe(row: PresetRow) -> Preset:
    return Preset(
        id=row.id, name=row.name, owner=row.user.name, shared=row.shared, values=row.content
    )
