"""Writing images and channel data to files."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from axicon._acquisition import Acquisition
from axicon._errors import FileError, InputError
from axicon._files import replacing_path, watching_space
from axicon._formats.provenance.describing import describe_echoes, describe_image
from axicon._formats.provenance.record import NAME, Provenance
from axicon._formats.writers.series import Progress, Style, unheard
from axicon._image import Image

IMAGE_SUFFIXES = (".npz", ".mat", ".h5", ".hdf5", ".nii", ".nii.gz", ".png", ".mp4", ".dcm")
ECHO_SUFFIXES = (".uff", ".h5", ".hdf5")

_Writer = Callable[[Image, Path, Style, Progress, Provenance], None]


def save(
    data: Image | Acquisition,
    path: str | os.PathLike[str],
    *,
    progress: Progress | None = None,
    **style: Any,
) -> None:
    """Write in the format that the suffix names. A failure leaves any old file intact.

    An acquisition is written as UFF (.uff) or zea (.hdf5, .h5), with its samples exact.

    Of an image, .npz, .mat and .h5 hold `data`, the axes, `frame_times` and any maps exactly. NIfTI
    (.nii, .nii.gz) holds the envelope. A .png shows the first frame, and .mp4 and DICOM (.dcm) all
    of them, under the main map if there is one. A volume shows as its maximum along y, x and z.

    Every file also says how it was made: the recipe, the version, the source's name and SHA-256,
    units, assumptions and warnings. `Recipe.read` takes the recipe from it.

    Parameters
    ----------
    progress
        Called with how much is done, and how much there is in all.
    dynamic_range, peak
        Pictures run from `peak`, by default the largest envelope shown, down by 60 dB or this.
    rulers
        Whether a .png or an .mp4 has them. They are on by default.
    frame_rate
        At which a movie plays. The default is the true one if that is 1 to 60, and else 25.
    field
        A map for NIfTI to hold in place of the envelope.
    """
    if not isinstance(data, Image | Acquisition):
        raise InputError(f"save takes an Image or an Acquisition, not {type(data).__name__}.")
    file, checked, is_image = Path(path), Style(**style), isinstance(data, Image)
    suffix = check_output(file, IMAGE_SUFFIXES if is_image else ECHO_SUFFIXES)
    try:
        with watching_space(file.absolute().parent), replacing_path(file) as partial:
            if isinstance(data, Image):
                record = describe_image(data, checked)
                _image_writer(suffix)(data, partial, checked, progress or unheard, record)
            else:
                _write_echoes(data, partial, suffix, progress or unheard)
    except OSError as error:
        raise FileError(f"Cannot write {file}: {error.strerror or error}.") from error


def check_output(path: Path, suffixes: tuple[str, ...], source: Path | None = None) -> str:
    """Refuse what `save` would, before any work is done. Return the suffix in lower case."""
    if not (suffix := next((s for s in suffixes if path.name.lower().endswith(s)), None)):
        raise FileError(
            f"Cannot write {path.name}: its suffix must be one of {', '.join(suffixes)}."
        )
    if not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: there is no folder {path.parent}.")
    if source and path.exists() and source.exists() and path.samefile(source):
        raise FileError(f"{path} is the input. Write to another file.")
    return suffix


def _image_writer(suffix: str) -> _Writer:
    from axicon._formats.writers import cine, numbers

    if suffix == ".dcm":
        from axicon._formats.writers.dicom import write_dicom

        return write_dicom
    writers: dict[str, _Writer] = {
        ".npz": numbers.write_npz,
        ".mat": numbers.write_mat,
        ".h5": numbers.write_hdf5,
        ".hdf5": numbers.write_hdf5,
        ".nii": numbers.write_nifti,
        ".nii.gz": functools.partial(numbers.write_nifti, compressed=True),
        ".png": cine.write_png,
        ".mp4": cine.write_mp4,
    }
    return writers[suffix]


def _write_echoes(acquisition: Acquisition, path: Path, suffix: str, progress: Progress) -> None:
    import h5py

    from axicon._formats.uff.writer import write_uff
    from axicon._formats.zea.writer import write_zea

    if any(transmit.code for transmit in acquisition.setup.transmits):
        raise InputError("Neither UFF nor zea can hold a coded transmit. Keep the Zarr store.")
    (write_uff if suffix == ".uff" else write_zea)(acquisition, path, progress)
    with h5py.File(path, "r+") as file:
        file.attrs[NAME] = describe_echoes(acquisition).text()
