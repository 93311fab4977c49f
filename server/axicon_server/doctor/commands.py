"""`axicon doctor`."""

import sys
from typing import Annotated

import typer

from axicon_server.options import LOOPBACK, PORT, Database, DataDir, Host, Port, data_directory


def doctor(
    data_dir: DataDir = None,
    database: Database = None,
    host: Host = LOOPBACK,
    port: Port = PORT,
    server: Annotated[
        str | None,
        typer.Option(help="Check this server, with AXICON_KEY, in place of a data directory."),
    ] = None,
) -> None:
    """Check this installation and its data directory or server, and say what to mend."""
    from axicon_server.doctor import data_directory as directory
    from axicon_server.doctor import installation, running_server
    from axicon_server.doctor.verdicts import verdict_of

    if server:
        place = running_server.checks(server)
    else:
        place = directory.checks(data_directory(data_dir), database, host, port)
    n_failed = 0
    for name, check in (installation.CHECKS | place).items():
        verdict, text = verdict_of(check)
        n_failed += verdict == "FAILED"
        typer.echo(f"{verdict:<9}{name:<15} {text}")
    if n_failed:
        sys.exit(f"Error: {n_failed} of the checks failed.")
