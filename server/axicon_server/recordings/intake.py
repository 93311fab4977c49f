"""Taking in a station's spool. Every step may be repeated, so an upload resumes anywhere.

Frames are told apart by the scanner's numbers. Each is acknowledged only after the store and then
the catalogue have it on disk.
"""

import itertools
import threading
import weakref

import numpy as np
from fastapi import HTTPException
from numpy.typing import NDArray
from sqlalchemy import select
from sqlalchemy.orm import Session

from axicon import AxiconError, DamagedDataError, DiskFullError, InputError
from axicon._files import make_folder, remove_partial_files, replace
from axicon._store.echoes import append_ecg, append_echoes, create_echoes
from axicon._store.setup import setup_from_json
from axicon_client._frames import Header
from axicon_client._parcels import Batch, Ending, unseal
from axicon_client._records import Recording
from axicon_client._station_messages import Manifest, Order
from axicon_server.accounts.users import find_named, first_administrator
from axicon_server.archive import deliveries
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import ErasedRow, GrantRow, RecordingRow, StudyRow, UserRow, now
from axicon_server.archive.view import Visit
from axicon_server.jobs.service import NewJob, queue_job
from axicon_server.recordings.facts import facts_of
from axicon_server.recordings.orders import trusted
from axicon_server.recordings.service import describe_recording
from axicon_server.studies.index import index

_locks: weakref.WeakValueDictionary[str, threading.Lock] = weakref.WeakValueDictionary()
_locks_lock = threading.Lock()


def take_parcel(visit: Visit, recording_id: str, part: str, parcel: bytearray) -> None:
    """Take a recording's "manifest", "frames" or "ending", from the station that it belongs to."""
    archive, manifest = visit.archive, _unseal(Manifest, parcel)[0] if part == "manifest" else None
    if manifest and manifest.order.recording_id != recording_id:
        raise InputError("The manifest is another recording's.")
    with archive.catalogue.reading() as session:
        if session.get(ErasedRow, recording_id):
            return  # To acknowledge a parcel is to have the station drop it.
        row = session.get(RecordingRow, recording_id)
    scanners = {item.scanner_id for item in (row, manifest) if item}
    if visit.caller.scanner_id and scanners - {visit.caller.scanner_id}:
        raise HTTPException(403, f"This key is for the scanner {visit.caller.scanner_id} alone.")
    if not (row or manifest):
        raise _unknown(recording_id)
    delivery = deliveries.hear_of(recording_id)
    try:
        if manifest:
            open_recording(archive, manifest)
        elif part == "frames":
            _append(archive, recording_id, *_unseal(Batch, parcel))
            delivery.hindrance = ""
        else:
            _end(archive, recording_id, _unseal(Ending, parcel)[0], delivery)
    except (DiskFullError, DamagedDataError) as error:
        delivery.hindrance = str(error)
        raise


def open_recording(archive: Archive, manifest: Manifest) -> Recording:
    """Make the recording and its study if they are new, and note that its station is alive."""
    order, folders = trusted(archive, manifest.order, manifest.scanner_id), archive.folders
    with _lock(order.recording_id):
        with archive.catalogue.writing() as session:
            if row := session.get(RecordingRow, order.recording_id):
                row.heard = now()
                return describe_recording(row)
        if folders.recording(order.recording_id).exists():
            _set_aside(archive, order.recording_id)
        with archive.provisional(order.recording_id):
            make_folder(folders.recording(order.recording_id))
            group = create_echoes(
                folders.echoes(order.recording_id),
                setup_from_json(manifest.setup),
                n_samples=manifest.n_samples,
                dtype=manifest.dtype,
                assumptions=manifest.assumptions,
                ecg=manifest.ecg,
            )
            delivery = deliveries.hear_of(order.recording_id)
            row = RecordingRow(
                id=order.recording_id,
                created=order.created,
                name=manifest.scanner_name,
                scanner_id=manifest.scanner_id,
                remark=delivery.remark,
                cut_short=delivery.cut_short,
                recipe=manifest.recipe,
                reconstruct_for=order.user if order.reconstruct else None,
                **facts_of(group),
            )
            with archive.catalogue.writing() as session:
                study = session.scalar(select(StudyRow).where(StudyRow.id == order.study_id))
                study = study or _new_study(session, order)
                study.recordings.append(row)
                index(study)
                session.add(study)
                session.flush()
                return describe_recording(row)


def _new_study(session: Session, order: Order) -> StudyRow:
    owner = find_named(session, UserRow, order.user) or first_administrator(session)
    grants = [GrantRow(holder_id=owner.id, role="owner")] if owner else []
    return StudyRow(id=order.study_id, title=order.title, date=order.date, grants=grants)


def _append(archive: Archive, recording_id: str, batch: Batch, payload: NDArray[np.uint8]) -> None:
    with _lock(recording_id):
        with archive.catalogue.reading() as session:
            row = _row(session, recording_id)
        numbers, dtype = batch.numbers, np.dtype(row.dtype).newbyteorder("<")
        expected = len(numbers) * int(np.prod(row.frame_shape)) * dtype.itemsize
        rising = all(a < b for a, b in itertools.pairwise(numbers))
        if (
            not numbers
            or not rising
            or len(batch.times) != len(numbers)
            or payload.size != expected
        ):
            raise InputError("A batch of frames does not fit its recording.")
        known = sum(row.last_number is not None and n <= row.last_number for n in numbers)
        if known == len(numbers):
            return
        if row.ending:
            raise HTTPException(409, f"Recording {recording_id} has ended, and takes no frames.")
        group = archive.folders.open_echoes(recording_id, row.n_frames)
        if batch.ecg and "ecg" in group.names:
            append_ecg(group, np.array(batch.ecg))
        append_echoes(
            group,
            samples=payload.view(dtype).reshape(-1, *row.frame_shape)[known:],
            frame_times=np.array(batch.times[known:]),
            frame_numbers=np.array(numbers[known:]),
        )
        n_fired = numbers[-1] - (numbers[0] - 1 if row.last_number is None else row.last_number)
        with archive.catalogue.writing() as session:
            row = _row(session, recording_id)
            row.message = ""
            row.n_frames += len(numbers) - known
            row.lost_frames += n_fired - (len(numbers) - known)
            row.duration = batch.times[-1] - batch.origin
            row.last_number, row.heard = numbers[-1], now()


def _end(
    archive: Archive, recording_id: str, ending: Ending, delivery: deliveries.Delivery
) -> None:
    with _lock(recording_id), archive.catalogue.writing() as session:
        if (row := _row(session, recording_id)).ending:
            return
        remove_partial_files(archive.folders.recording(row.id))
        row.ending = "interrupted" if delivery.cut_short or row.cut_short else ending.state
        row.message = delivery.remark or row.remark or ""
        if ending.state == "interrupted" or not row.message:
            row.message = f"{row.message} {ending.message}".strip()
        row.lost_frames = max(row.lost_frames, (ending.n_fired or 0) - row.n_frames)
        if row.reconstruct_for and row.n_frames and not (row.deleted or row.study.deleted):
            try:
                job = NewJob.model_validate({"recording_id": row.id, "recipe": row.recipe})
                queue_job(archive, row, job, row.reconstruct_for)
            except (AxiconError, ValueError) as error:
                row.message = f"{row.message} It was not reconstructed. {error}".strip()


def _set_aside(archive: Archive, recording_id: str) -> None:
    """Keep frames that an older catalogue has forgotten. `axicon check` names their folder."""
    folder = archive.folders.recording(recording_id)
    replace(folder, folder.with_name(f"{recording_id}-{now():%Y%m%dT%H%M%SZ}"))


def _row(session: Session, recording_id: str) -> RecordingRow:
    if row := session.get(RecordingRow, recording_id):
        return row
    raise _unknown(recording_id)


def _unknown(recording_id: str) -> HTTPException:
    return HTTPException(404, f"There is no recording {recording_id}. Send its manifest first.")


def _unseal(kind: type[Header], parcel: bytearray) -> tuple[Header, NDArray[np.uint8]]:
    try:
        return unseal(kind, parcel)
    except DamagedDataError as error:  # The fault is in the request, and not in the archive.
        raise InputError(str(error)) from None


def _lock(recording_id: str) -> threading.Lock:
    """A station that timed out sends again while its first attempt is still being written."""
    with _locks_lock:
        return _locks.setdefault(recording_id, threading.Lock())
