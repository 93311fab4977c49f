"""Checks of a server that runs, by its status."""

import contextlib
import functools

import axicon
from axicon import AxiconError
from axicon_client import AccessError, ServerError, UnreachableError
from axicon_client._commands import key_from_environment
from axicon_client._endpoint import Endpoint
from axicon_client._http import Http
from axicon_client._status import JobsStatus, StationStatus, Status, StorageStatus
from axicon_server.doctor.verdicts import CautionError, Check, room
from axicon_server.quota.service import ADVICE

_PATIENCE = 10.0


def checks(url: str) -> dict[str, Check]:
    """If the server gives no status, there is one check, which says why."""
    try:
        status = _status(url)
    except AxiconError as error:
        return {"Server": functools.partial(_fail, str(error))}
    return {
        "Server": lambda: _version(status.version),
        "Workers": lambda: _workers(status.jobs),
        "Storage": lambda: _storage(status.storage),
        **{f"Station {s.id}": functools.partial(_station, s) for s in status.stations},
    }


def _fail(message: str) -> str:
    raise AxiconError(message)


def _status(url: str) -> Status:
    with contextlib.closing(Http(Endpoint.of(url, key_from_environment()), _PATIENCE)) as http:
        try:
            return Status(**http.json("GET", "/status"))
        except UnreachableError as error:
            raise AxiconError(f"{error} Start it, or check --server.") from error
        except AccessError as error:
            raise AxiconError(f"{error} Set AXICON_KEY to a person's key.") from error
        except ServerError as error:
            raise AxiconError(f"{error} Check --server, and that server's log.") from error
        except (TypeError, ValueError) as error:
            raise AxiconError("What answers there is not Axicon. Check --server.") from error


def _version(version: str) -> str:
    if version != axicon.__version__:
        raise CautionError(f"It has Axicon {version}. Install the same here.")
    return "It answers, and accepts the key."


def _workers(jobs: JobsStatus) -> str:
    if jobs.fault:
        raise AxiconError(
            f"{jobs.fault} Start `axicon scheduler` and `axicon worker` or, with no --scheduler, "
            "give the server --workers 1."
        )
    if faults := [worker.fault for worker in jobs.workers if worker.fault]:
        raise CautionError(faults[0])
    return f"{len(jobs.workers)} connected, with {jobs.queued + jobs.running} jobs to do."


def _storage(storage: StorageStatus) -> str:
    if storage.fault:
        raise AxiconError(storage.fault)
    if storage.quota is not None and (left := storage.quota - storage.used) < storage.disk_free:
        return room(left, "of the quota", ADVICE)
    return room(storage.disk_free, "on the disk", "Free some space.")


def _station(station: StationStatus) -> str:
    if station.state in ("failed", "offline"):
        raise AxiconError(f"{station.message} Look at its log, and start `axicon station` again.")
    if station.spool_fault:
        raise AxiconError(f"It cannot record. {station.spool_fault}")
    if station.fault:
        raise AxiconError(f"It cannot upload, and keeps its frames meanwhile. {station.fault}")
    return f"It is {station.state}."
