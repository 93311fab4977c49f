"""`archive.json`, which says that a folder is a data directory, and of which catalogue."""

import json
from dataclasses import dataclass
from typing import Self

from axicon import FileError
from axicon._files import write_durably
from axicon_server.archive.folders import Folders

FORMAT = 1


@dataclass(frozen=True)
class Marker:
    """`catalogue` is the lab's id, which backups keep. `pairing` is new in each backup and restore.

    The catalogue holds both too, except that it may still lack a `pending` pairing. 0.1.0 wrote no
    pairing, and passes over one.
    """

    catalogue: str
    pairing: str | None = None
    pending: bool = False

    @classmethod
    def read(cls, folders: Folders) -> Self | None:
        try:
            fields = json.loads(folders.marker.read_bytes())
            if fields["format"] <= FORMAT:
                return cls(str(fields["catalogue"]), fields.get("pairing"), "pending" in fields)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, KeyError, TypeError) as error:
            raise FileError(
                f"{folders.marker} is damaged. Delete it, and run `axicon check --pair`."
            ) from error
        raise FileError(
            f"{folders.root} has format {fields['format']}, from a newer Axicon; this one knows "
            f"up to {FORMAT}. Update Axicon. Nothing was changed."
        )

    def write(self, folders: Folders) -> None:
        fields = {"format": FORMAT, "catalogue": self.catalogue, "pairing": self.pairing}
        pending = {"pending": True} if self.pending else {}
        write_durably(folders.marker, json.dumps(fields | pending).encode())
