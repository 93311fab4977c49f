"""What `axicon users` and `axicon keys` need to act on a data directory."""

import codecs
import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from fastapi import HTTPException
from pydantic import ValidationError

from axicon import InputError
from axicon._model import explain
from axicon_server.access.caller import SHELL
from axicon_server.access.gate import MEMORY
from axicon_server.accounts.passwords import hash_password
from axicon_server.archive.archive import Archive
from axicon_server.archive.view import Visit
from axicon_server.options import data_directory

_MAX_INPUT = 16_384


@contextlib.contextmanager
def administering(
    data_dir: Path | None, database: str | None, *, create: bool = False
) -> Iterator[Visit]:
    """Act as an administrator. A running server knows of a change by the end of the block."""
    archive = Archive(data_directory(data_dir), database)
    try:
        with archive.beside_server(create=create):
            yield Visit(archive, SHELL)
    except HTTPException as refusal:
        raise InputError(refusal.detail) from None
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None
    if archive.catalogue.commits:
        time.sleep(MEMORY)


def hash_from_stdin() -> str:
    """Hash the one line on standard input, however a shell or an editor encoded it."""
    data = sys.stdin.buffer.read(_MAX_INPUT)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        password = data.decode("utf-16" if wide else "utf-8-sig").strip("\r\n")
    except UnicodeDecodeError:
        raise InputError("The password on standard input is not UTF-8 or UTF-16 text.") from None
    if any(ord(letter) < 32 for letter in password):
        raise InputError("Standard input must hold the password alone, as one line of text.")
    return hash_password(password)
