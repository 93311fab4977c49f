"""Writing images to files."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from axicon._errors import FileError, InputError
from axicon._files import replacing
from axicon._formats.picture import png
from axicon._image import Image
from axicon._maps import Maps
from axicon._quantities import finite

_SUFFIXES = (".png", ".npz")


def save(image: Image, path: str | os.PathLike[str], *, dynamic_range: float = 60.0) -> None:
    """Write an image in the format that the suffix names. A failure leaves any old file intact.

    A .npz holds `data`, `x` and `z` exactly. A .png shows the first frame's envelope with square
    pixels, from its peak down to `dynamic_range` dB below. Of a volume, it shows the maximum along
    y, along x and along z.

    Of `Maps`, a .npz also holds each field and `frame_times`. A .png lays the first map over the
    envelope (the last, of a correlation with a stimulus), and adds a gate's spectra below.
    """
    file = Path(path)
    suffix = check_output(file, dynamic_range)
    try:
        with replacing(file) as stream:
            if suffix == ".png":
                stream.write(_picture(image, dynamic_range))
            else:
                np.savez(stream, **_arrays(image))
    except OSError as error:
        raise FileError(f"Cannot write {file}: {error.strerror}.") from error


def check_output(path: Path, dynamic_range: float) -> str:
    """Refuse what `save` would, before any work is done. Return the suffix in lower case."""
    if path.suffix.lower() not in _SUFFIXES:
        raise FileError(f"Cannot write {path.name}: its suffix must be {' or '.join(_SUFFIXES)}.")
    if not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: there is no folder {path.parent}.")
    if finite("dynamic_range", dynamic_range) <= 0:
        raise InputError(f"dynamic_range must be above 0 dB, not {dynamic_range:g}.")
    return path.suffix.lower()


def _arrays(image: Image) -> dict[str, Any]:
    arrays = {"data": image.data, "x": image.grid.x, "y": image.grid.y, "z": image.grid.z}
    if isinstance(image, Maps):
        arrays |= {**image.fields, "frame_times": image.frame_times}
    return {name: values for name, values in arrays.items() if values is not None}


def _picture(image: Image, dynamic_range: float) -> bytes:
    if not isinstance(image, Maps):
        return png(image.data[0], image.grid, dynamic_range=dynamic_range)
    frame = -1 if "stimulus" in image.fields else 0
    return png(
        image.data[frame],
        image.grid,
        dynamic_range=dynamic_range,
        overlay=(image.mode, {name: values[frame] for name, values in image.fields.items()}),
        spectra=image.fields if "spectrum" in image.fields else None,
    )
