"""Images as numbers, in SI units and with the library's axes: .npz, .mat, HDF5 and NIfTI."""

import gzip
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from axicon._acquisition import Samples
from axicon._errors import InputError, TooLargeError
from axicon._files import in_bytes
from axicon._formats.frames import size_of, whole
from axicon._formats.provenance.record import NAME, Provenance
from axicon._formats.writers.patient_space import TO_RAS
from axicon._formats.writers.series import Progress, Style, batches
from axicon._image import Image, spacing
from axicon._maps import Maps

_LARGEST_MAT = 2_000_000_000
_LONGEST_NIFTI_1 = 32_767


def _arrays(image: Image) -> dict[str, Samples]:
    grid, fields = image.grid, image.fields if isinstance(image, Maps) else {}
    arrays = {"data": image.data, "x": grid.x, "y": grid.y, "z": grid.z, **fields}
    return {k: v for k, v in (arrays | {"frame_times": image.frame_times}).items() if v is not None}


def _each(image: Image, progress: Progress) -> Iterator[tuple[str, Samples, Progress]]:
    """Yield each array, and a progress of its own that counts toward the whole."""
    arrays, before = _arrays(image), 0
    total = sum(map(size_of, arrays.values()))
    for name, array in arrays.items():
        size = size_of(array)
        yield name, array, lambda n, of, b=before, s=size: progress(b + s * n // of, total)  # type: ignore[misc]
        before += size


def write_npz(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, array, tell in _each(image, progress):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(file, header)
                for _, values in batches(array, tell):
                    file.write(values.tobytes())
        with archive.open(f"{NAME}.npy", "w") as file:
            np.lib.format.write_array(file, np.array(record.text()), allow_pickle=False)


def write_mat(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    import scipy.io

    if (size := sum(map(size_of, _arrays(image).values()))) > _LARGEST_MAT:
        raise TooLargeError(
            f"These images are {in_bytes(size)}, and the limit for a .mat file is "
            f"{in_bytes(_LARGEST_MAT)}. Write fewer frames, or .h5, which MATLAB's h5read opens."
        )
    file: Any
    with path.open("wb") as file:
        for name, array, tell in _each(image, progress):
            scipy.io.savemat(file, {name: whole(array, name)})  # It adds to what the file has.
            tell(1, 1)
        scipy.io.savemat(file, {NAME: record.text()})


def write_hdf5(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    import h5py

    axes = ["frame", "z", "x"] if image.grid.y is None else ["frame", "z", "y", "x"]
    with h5py.File(path, "w") as file:
        file.attrs[NAME] = record.text()
        for name, array, tell in _each(image, progress):
            dataset = file.create_dataset(name, array.shape, array.dtype)
            if name in record.units:
                dataset.attrs["unit"] = record.units[name]
            if array.shape == image.data.shape:
                for dimension, label in zip(dataset.dims, axes, strict=True):
                    dimension.label = label
            for part, values in batches(array, tell):
                dataset[part] = values


def write_nifti(
    image: Image,
    path: Path,
    style: Style,
    progress: Progress,
    record: Provenance,
    *,
    compressed: bool = False,
) -> None:
    """Write the envelope or one map as (x, y, z, frame). The affine gives RAS, in mm."""
    import nibabel

    maps = {k: v for k, v in _arrays(image).items() if v.shape == image.data.shape}
    if (array := maps.get(style.field or "data")) is None:
        raise InputError(f"There is no map {style.field!r} to write, only {', '.join(maps)}.")
    axes = [axis.ravel() for axis in image.grid._points]
    steps = [1e3 * spacing(axis, single=1e-3) for axis in axes]
    shape = [axis.size for axis in axes] + [array.shape[0]] * (array.shape[0] > 1)
    kind: Any = nibabel.Nifti2Header if max(shape) > _LONGEST_NIFTI_1 else nibabel.Nifti1Header
    header, affine = kind(), np.eye(4)
    affine[:3] = TO_RAS @ np.column_stack([np.diag(steps), [1e3 * axis[0] for axis in axes]])
    header.set_data_shape(shape)
    header.set_data_dtype(np.float32)
    header.set_qform(affine, "scanner")
    header.set_sform(affine, "scanner")
    times = image.frame_times
    header.set_xyzt_units("mm", "unknown" if times is None else "sec")
    if times is not None and times.size > 1:
        header["pixdim"][4], header["toffset"] = spacing(times, single=0.0), times[0]
    header["descrip"] = f"Axicon {'envelope' if array is image.data else style.field}"
    header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", record.text().encode()))
    with path.open("wb") as plain:
        file: Any = gzip.GzipFile("", "wb", 1, plain) if compressed else plain
        with file:
            header.write_to(file)
            for _, values in batches(array, progress):
                shown = np.abs(values) if array is image.data else values
                file.write(shown.astype(np.float32).tobytes())
