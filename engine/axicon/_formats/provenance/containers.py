"""Finding the record in each kind of export. The content decides the kind."""

import csv
import gzip
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from axicon._formats.provenance.record import DICOM_CREATOR, DICOM_ELEMENT, DICOM_GROUP, NAME

Finder = Callable[[Path], list[Any]]
"""Returns a file's records, as JSON texts. Only a study's files have several."""

_LARGEST = 64_000_000
_NIFTI_1, _NIFTI_2 = b"n+1\0", b"n+2\0"


def finder_for(start: bytes) -> Finder | None:
    """Return the finder for a file that begins so, or None if it is no export."""
    marks: tuple[tuple[int, bytes, Finder], ...] = (
        (0, b"PK\x03\x04", _in_zip),
        (0, b"MATLAB", _in_mat),
        (0, b"\x89HDF", _in_hdf5),
        (0, b"\x89PNG", _in_png),
        (4, b"ftyp", _in_mp4),
        (128, b"DICM", _in_dicom),
        (344, _NIFTI_1, _in_nifti),
        (4, _NIFTI_2, _in_nifti),
        (0, b"\x1f\x8b", _in_nifti),
        *((0, f'\ufeff"{column}'.encode(), _in_csv) for column in ("label", "frame", "distance")),
    )
    return next((find for place, mark, find in marks if start.startswith(mark, place)), None)


def _in_zip(path: Path) -> list[Any]:
    """Of a .npz, a result's pictures, a zipped result or a study's archive."""
    with zipfile.ZipFile(path) as archive:
        names = [member.filename for member in archive.infolist() if member.file_size <= _LARGEST]
        if f"{NAME}.npy" in names:
            with archive.open(f"{NAME}.npy") as file:
                return [str(np.lib.format.read_array(file, allow_pickle=False))]
        if names and names[0].endswith(".png"):
            with archive.open(names[0]) as file:
                return _in_png(file)
        groups = (name for name in names if name == "zarr.json" or name.endswith(".zarr/zarr.json"))
        stores = (json.loads(archive.read(name)).get("attributes", {}) for name in groups)
        return [json.dumps(_of_store(store)) for store in stores if "recipe" in store]


def _of_store(attributes: dict[str, Any]) -> Any:
    """What 0.1.0 wrote has a recipe and a version, and no record."""
    plain = {"axicon_version": attributes["version"], "recipe": attributes["recipe"]}
    return attributes.get(NAME, plain)


def _in_mat(path: Path) -> list[Any]:
    import scipy.io

    file: Any
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] != 1:  # Axicon writes no other.
            return []
        return [str(text) for text in scipy.io.loadmat(file, variable_names=[NAME]).get(NAME, ())]


def _in_hdf5(path: Path) -> list[Any]:
    import h5py

    with h5py.File(path, "r") as file:
        return [file.attrs[NAME]] if NAME in file.attrs else []


def _in_png(file: Any) -> list[Any]:
    import PIL.Image

    with PIL.Image.open(file, formats=["PNG"]) as picture:
        return [picture.info[NAME]] if NAME in picture.info else []


def _in_mp4(path: Path) -> list[Any]:
    import av

    with path.open("rb") as file, av.open(file, "r", "mp4") as movie:
        return _ours([movie.metadata.get("comment", "")])


def _in_dicom(path: Path) -> list[Any]:
    import pydicom

    dataset = pydicom.dcmread(path, stop_before_pixels=True)
    try:
        return [dataset.get_private_item(DICOM_GROUP, DICOM_ELEMENT, DICOM_CREATOR).value]
    except KeyError:
        return []


def _in_nifti(path: Path) -> list[Any]:
    import nibabel

    with path.open("rb") as plain:
        packed = plain.read(2) == b"\x1f\x8b"
        plain.seek(0)
        file: Any = gzip.GzipFile(fileobj=plain) if packed else plain
        start = file.read(348)
        if not (start.startswith(_NIFTI_1, 344) or start.startswith(_NIFTI_2, 4)):
            return []
        kind: Any = nibabel.Nifti2Header if start.startswith(_NIFTI_2, 4) else nibabel.Nifti1Header
        file.seek(0)
        extensions = kind.from_fileobj(file).extensions
    return _ours([part.content.rstrip(b"\0").decode("latin-1") for part in extensions])


def _in_csv(path: Path) -> list[Any]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list({row[NAME] for row in csv.DictReader(file) if row.get(NAME)})


def _ours(comments: list[str]) -> list[Any]:
    return [comment for comment in comments if comment.startswith('{"axicon_version"')]
