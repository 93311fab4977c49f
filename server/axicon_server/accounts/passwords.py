"""Argon2 hashes of passwords."""

import functools
import secrets
import threading
import unicodedata

from pwdlib import PasswordHash

from axicon import InputError

_SHORTEST, _LONGEST = 8, 1024

_argon2 = PasswordHash.recommended()
# Each hash takes 64 MB and every core, so a flood of sign-ins must queue.
_hashing = threading.Semaphore(2)


def hash_password(password: str) -> str:
    if not _SHORTEST <= len(password) <= _LONGEST:
        raise InputError(
            f"A password has {_SHORTEST} to {_LONGEST} characters, not {len(password)}."
        )
    with _hashing:
        return _argon2.hash(_bytes(password))


def is_password(password: str, password_hash: str | None) -> bool:
    """With no hash it takes just as long, so its time does not tell who has an account."""
    with _hashing:
        return _argon2.verify(_bytes(password), password_hash or _decoy())


@functools.cache
def _decoy() -> str:
    return _argon2.hash(secrets.token_bytes())


def _bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
