"""Making a study of another server's archive. Only ids choose what is read, and never a path."""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from axicon import FileError, Recipe
from axicon._files import make_folder, replacing, sync_folder, write_durably
from axicon._formats.frames import as_damage, require_held
from axicon._formats.provenance.record import NAME
from axicon._formats.stored import STUDY, open_zip
from axicon._store.array import METADATA
from axicon._store.disk import BLOCK, disk_size, in_blocks
from axicon._store.echoes import read_echoes
from axicon._store.group import Group
from axicon_client._records import Imported, Measurement, Recording, Result, Study
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import MeasurementRow, NoteRow, RecordingRow, ResultRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.exports.study_archive import FORMAT
from axicon_server.imports.staged import Staged
from axicon_server.inputs import Phrase, Prose, Title
from axicon_server.measurements.rows import MOST_IN_A_STUDY
from axicon_server.quota.service import claim_room, confirm_quota
from axicon_server.recordings.facts import facts_of
from axicon_server.results.facts import result_facts
from axicon_server.studies.index import index
from axicon_server.studies.service import NewStudy, add_study

_LARGEST_MANIFEST = 64_000_000
_title, _phrase, _prose = (TypeAdapter(kind).validate_python for kind in (Title, Phrase, Prose))


def import_study(
    visit: Visit,
    staged: Staged,
    check: Callable[[], None],
    before_commit: Callable[[Imported], None],
) -> Imported:
    """Make a study that the caller owns, unless `check` raises. A fault leaves nothing."""
    folders, file, name = visit.archive.folders, staged.file, staged.name
    with contextlib.ExitStack() as stack:
        with _as_damage_unless_stopped(name, check):
            archive = stack.enter_context(open_zip(file, name))
            study = _read_manifest(archive, name)
            n_frames = sum(item.n_frames for item in _items(study))
            require_held(name, n_frames, "frames", file.stat().st_size)
            claim_room(visit.archive, staged.claim, staged.claim.size + _unpacked_size(archive))
            ids = {old: new_id() for old in _ids(study)}
            for new in ids.values():
                check()
                stack.enter_context(visit.archive.provisional(new))
            rows = {
                item.id: _recording(archive, item, ids[item.id], folders, check)
                for item in study.recordings
            }
            for result in study.results:
                row = _result(archive, result, ids, folders, check)
                rows[result.recording_id].results.append(row)
            new_study = NewStudy(title=study.title, tags=list(study.tags), date=study.date)
            notes = [
                NoteRow(
                    id=new_id(),
                    created=n.created,
                    text=_prose(n.text),
                    author=_phrase(n.author),
                    edited_by=_phrase(n.edited_by),
                )
                for n in study.notes
            ]
            measurements = [_measurement(item, study, ids) for item in study.measurements]
        size = sum(row.disk_size or 0 for row in rows.values())
        size += sum(item.disk_size or 0 for row in rows.values() for item in row.results)
        with visit.writing() as view:
            made = add_study(view, new_study)
            made.notes, made.recordings = notes, list(rows.values())
            made.measurements = measurements
            view.log("change", f"Imported the study from {name}", made.id)
            view.session.flush()
            index(made)
            confirm_quota(visit.archive, view.session, size, staged.claim)
            before_commit(imported := Imported(study_id=made.id, recording_id=None))
            return imported


@contextlib.contextmanager
def _as_damage_unless_stopped(name: str, check: Callable[[], None]) -> Iterator[None]:
    try:
        with as_damage(name):
            yield
    finally:
        check()


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    """Each member becomes a file, and each description of an array or a group has a folder."""
    return sum(
        in_blocks(member.file_size) + BLOCK * member.filename.endswith(METADATA)
        for member in archive.infolist()
    )


def _read_manifest(archive: zipfile.ZipFile, name: str) -> Study:
    with archive.open(STUDY) as file:
        manifest = json.loads(file.read(_LARGEST_MANIFEST))
    if manifest["axicon_study"] > FORMAT:
        raise FileError(f"{name} is from a newer Axicon. Update this one.")
    study = Study.model_validate(manifest["study"])
    ids = _ids(study)
    if len(set(ids)) < len(ids) or not all(item.isalnum() for item in ids):
        raise ValueError("its ids are not as Axicon writes them")
    if any(item.n_frames < 0 for item in _items(study)):
        raise ValueError("it counts frames below zero")
    if len(study.measurements) > MOST_IN_A_STUDY:
        raise ValueError(f"it holds more than {MOST_IN_A_STUDY} measurements")
    return study


def _items(study: Study) -> list[Recording | Result]:
    return [*study.recordings, *study.results]


def _ids(study: Study) -> list[str]:
    return [item.id for item in _items(study)]


def _recording(
    archive: zipfile.ZipFile, old: Recording, new: str, folders: Folders, check: Callable[[], None]
) -> RecordingRow:
    name, place = _title(old.name), zipfile.Path(archive, f"recordings/{old.id}/")
    group = Group.open(place / "echoes.zarr", f"the recording {name}", old.n_frames)
    if len(group["samples"]):
        read_echoes(group)
    make_folder(folders.recording(new))
    _copy(group, folders.echoes(new), check)
    row = RecordingRow(
        id=new,
        name=name,
        created=old.created,
        ending="complete" if old.state == "complete" else "interrupted",
        message=_prose(old.message) if old.message else "",
        recipe=Recipe(**old.recipe).model_dump(),
        **facts_of(folders.open_echoes(new, old.n_frames)),
    )
    if old.original:
        digest = hashlib.sha256()
        with (place / "original").open("rb") as source, replacing(folders.original(new, name)) as f:
            while piece := source.read(4_000_000):
                check()
                digest.update(piece)
                f.write(piece)
            row.original_size, row.original_sha256 = f.tell(), old.original.sha256
        sync_folder(folders.recording(new))
        if digest.hexdigest() != old.original.sha256:
            raise ValueError(f"the checksum of {name} differs")
    row.disk_size = disk_size(folders.recording(new))
    return row


def _result(
    archive: zipfile.ZipFile,
    old: Result,
    ids: dict[str, str],
    folders: Folders,
    check: Callable[[], None],
) -> ResultRow:
    group = Group.open(
        zipfile.Path(archive, f"results/{old.id}.zarr/"), f"the result {old.id}", old.n_frames
    )
    _copy(group, folders.result(new := ids[old.id]), check, recording_id=ids[old.recording_id])
    recipe = Recipe(**old.recipe).model_dump()
    facts = result_facts(folders.open_result(new, old.n_frames), recipe)
    facts["disk_size"] = disk_size(folders.result(new))
    kept = {"created": old.created, "version": _phrase(old.version), "peak": old.peak}
    kept |= {"stop": old.stop, "warnings": list(map(_prose, old.warnings))}
    kept["ensembles"] = [run.model_dump() for run in old.ensembles]
    in_range = 0 <= old.start < (old.start + 1 if old.stop is None else old.stop) < 2**62
    if not (in_range and old.grid.shape == group["data"].shape[1:]):
        raise ValueError(f"the result {old.id} is not as it is described")
    return ResultRow(id=new, recipe=recipe, start=old.start, **kept, **facts)


def _measurement(old: Measurement, study: Study, ids: dict[str, str]) -> MeasurementRow:
    frames: dict[str | None, int] = {None: 2**62} | {r.id: r.n_frames for r in study.results}
    if not 0 <= old.frame < frames.get(old.result_id, 0):
        raise ValueError("a measurement is of a frame that it does not hold")
    return MeasurementRow(
        id=new_id(),
        result_id=old.result_id and ids[old.result_id],
        scanner_id=old.scanner_id and _phrase(old.scanner_id),
        frame=old.frame,
        created=old.created,
        author=_phrase(old.author),
        edited_by=_phrase(old.edited_by),
        label=_phrase(old.label),
        shape=old.shape.model_dump(),
        figures={_phrase(name): value for name, value in old.figures.items()},
    )


def _copy(group: Group, target: Path, check: Callable[[], None], **changed: Any) -> None:
    """Copy a store, checking each chunk."""
    if len(set(group.names)) < len(group.names):
        raise ValueError(f"{group.what} lists an array twice")
    own = ("axicon_format", "kind", "arrays", "checksum", NAME)
    attributes = {name: value for name, value in group.attributes.items() if name not in own}
    Group.create(target, group.attributes["kind"], group.names, **attributes | changed)
    for name in group.names:
        make_folder(target / name)
    for name, content in group.files():
        check()
        if name != METADATA:
            write_durably(target / name, content)
