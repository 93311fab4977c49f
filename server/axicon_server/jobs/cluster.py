"""Dask's scheduler and workers, as Axicon runs them: over mutual TLS, and with no HTTP port."""

import asyncio
import errno
import logging
import os
from pathlib import Path
from typing import Any

import dask.config
import distributed
from distributed.comm.addressing import get_address_host
from distributed.utils import get_ip

from axicon import FileError
from axicon_server.archive.folders import Folders

_log = logging.getLogger(__name__)

_REDIAL_AFTER = 1.0

dask.config.set(
    {
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
        "distributed.scheduler.worker-ttl": "60s",
        # Or Dask would take a task that killed one worker on to the next.
        "distributed.scheduler.allowed-failures": 0,
    }
)
# Dask reports each lost connection with a traceback. Jobs say what they wait for themselves.
for _name in ("distributed", "distributed.client", "tornado"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class _WithoutHttp:
    """Dask opens an HTTP port that asks for no certificate, even with its dashboard off."""

    def start_http_server(self, *_: Any, **__: Any) -> None:
        pass


class _Scheduler(_WithoutHttp, distributed.Scheduler):
    pass


class _Worker(_WithoutHttp, distributed.Worker):
    pass


def outside_security(cluster_key: Path, role: str) -> distributed.Security:
    """Return the certificates that Dask's own configuration names, or else the cluster's key."""
    if not dask.config.get("distributed.comm.tls.ca-file"):
        return own_security(cluster_key)
    keys = distributed.Security(require_encryption=True)
    try:
        if keys.get_connection_args(role)["ssl_context"] is None:
            raise FileNotFoundError(f"it has no cert for the {role}")
    except OSError as error:
        raise FileError(f"Dask's distributed.comm.tls cannot be used: {error}.") from error
    return keys


def own_security(cluster_key: Path) -> distributed.Security:
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": str(cluster_key) for role in roles for part in ("cert", "key")}
    return distributed.Security(require_encryption=True, tls_ca_file=str(cluster_key), **files)


def scheduler(keys: distributed.Security, host: str, port: int) -> distributed.Scheduler:
    """Return a scheduler, to be entered."""
    return _Scheduler(host=host, port=port, protocol="tls", security=keys, dashboard=False)


async def work(
    address: str,
    keys: distributed.Security,
    folders: Folders,
    threads: int,
    *,
    name: str,
    host: str | None,
    ports: str | None,
) -> None:
    """Run one task at a time on `threads` cores, and dial again whenever the scheduler is lost.

    It listens on the first that is free of the `ports`, as "9000:9100", or else on any.
    """
    os.environ |= {"AXICON_DATA_DIR": str(folders.root), "AXICON_THREADS": str(threads)}
    while True:
        try:
            async with _Worker(
                address,
                name=name,
                # Given a port and no host, Dask would listen on every interface.
                host=host or (get_ip(get_address_host(address)) if ports else None),
                port=ports,
                protocol="tls",
                security=keys,
                nthreads=1,
                memory_limit=0,
                death_timeout=10,
            ) as worker:
                _log.info("Connected to %s, and listening at %s.", address, worker.address)
                await worker.finished()
            _log.warning("Lost the scheduler at %s. Dialling again.", address)
        except (OSError, RuntimeError) as error:
            cause = error.__cause__ or "it does not answer"
            if ports and _is_port_taken(cause):
                cause = f"no port of --worker-port {ports} is free"
            _log.warning("Cannot join the scheduler at %s: %s. Dialling again.", address, cause)
        await asyncio.sleep(_REDIAL_AFTER)


def _is_port_taken(cause: object) -> bool:
    """Dask raises `ValueError` at the end of a range of ports."""
    return isinstance(cause, ValueError) or getattr(cause, "errno", None) == errno.EADDRINUSE
