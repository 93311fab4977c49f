"""The key by which a server, its scheduler and its workers know each other.

Whoever reaches Dask's ports can run code there, so each end must show this one certificate.
"""

import datetime
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from axicon import FileError, InputError
from axicon._files import write_durably

_LIFETIME = datetime.timedelta(days=36_500)
_SCHEDULER_PORT = 8786


def make_cluster_key(path: Path) -> None:
    """Write a private key and its self-signed certificate, unless the file is there."""
    if path.exists():
        check_cluster_key(path)
        return
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "axicon-cluster")])
    start = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=2)  # Clocks differ.
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), start, start + _LIFETIME
    ).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = key.private_bytes(pem, form, serialization.NoEncryption())
    write_durably(path, private, certificate.public_bytes(pem), mode=0o600)


def check_cluster_key(path: Path) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path)
    except ssl.SSLError:
        raise FileError(f"{path} is damaged. Delete it, and the server makes another.") from None
    except OSError as error:
        raise FileError(
            f"Cannot read {path}: {error.strerror}. --data-dir must be the server's, which makes "
            "that file when it first starts."
        ) from error


def scheduler_address(text: str) -> str:
    """Check `--scheduler`, and fill in the scheme and the port."""
    try:
        parts = urlsplit(text if "://" in text else f"tls://{text}")
        if parts.scheme == "tls" and parts.hostname and parts.port != 0:
            return f"tls://{parts.netloc}" + ("" if parts.port else f":{_SCHEDULER_PORT}")
    except ValueError:
        pass
    raise InputError(
        f"--scheduler is {text!r}. Give it as tls://HOST:PORT: without TLS, anyone who reaches a "
        "scheduler can run code on its workers."
    )
