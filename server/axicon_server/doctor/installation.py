"""Checks of the installed program, and of this machine."""

import platform
from importlib import import_module
from importlib.metadata import entry_points

import numpy as np

import axicon
from axicon import AxiconError
from axicon._files import in_bytes
from axicon._memory import available_memory
from axicon._methods.threads import available_cores
from axicon_server.doctor.verdicts import REINSTALL, CautionError, Check
from axicon_server.viewer_files import ViewerFiles

# These are imported only when first used, so a broken one would show long after a start.
_LATE_LIBRARIES = "av distributed h5py hdf5plugin nibabel numba psycopg pydicom pyfftw"
_LITTLE_MEMORY = 1e9


def _libraries() -> str:
    for name in _LATE_LIBRARIES.split():
        try:
            import_module(name)
        except Exception as error:
            raise AxiconError(f"{name} cannot be imported: {error}. {REINSTALL}") from error
    return f"Axicon {axicon.__version__} on Python {platform.python_version()}"


def _viewer() -> str:
    ViewerFiles()
    return "It is built."


def _drivers() -> str:
    for entry in (registered := entry_points(group="axicon.drivers")):
        try:
            entry.load()
        except Exception as error:
            raise AxiconError(
                f"The driver {entry.name} cannot be loaded: {error!r}. Mend or uninstall "
                f"{entry.dist.name if entry.dist else entry.module}."
            ) from error
    return ", ".join(sorted(registered.names))


def _memory() -> str:
    free = available_memory()
    found = f"{in_bytes(free)} of memory is free, and there are {available_cores()} cores."
    if free < _LITTLE_MEMORY:
        raise CautionError(f"{found} Close other programs, or large images will be refused.")
    return found


def _reconstruction() -> str:
    from axicon.simulation import Phantom, simulate

    probe = axicon.Probe.linear(n_elements=64, pitch=0.3e-3, center_frequency=5e6)
    setup = axicon.Setup(
        probe=probe,
        transmits=axicon.plane_waves(probe, [-0.1, 0, 0.1], sound_speed=1540.0),
        sampling_frequency=20e6,
        sound_speed=1540.0,
    )
    x, z = 2e-3, 12e-3
    image = axicon.reconstruct(simulate(setup, Phantom(x=[x], z=[z]), n_samples=512))
    row, column = np.unravel_index(np.abs(image.data[0]).argmax(), image.grid.shape)
    miss = np.hypot(image.grid.x[column] - x, image.grid.z[row] - z)
    found = f"A simulated wire is imaged {miss * 1e3:.2f} mm from its place."
    if miss > setup.wavelength / 2:
        raise AxiconError(f"{found} {REINSTALL}")
    return found


CHECKS: dict[str, Check] = {
    "Libraries": _libraries,
    "Viewer": _viewer,
    "Drivers": _drivers,
    "Memory": _memory,
    "Reconstruction": _reconstruction,
}
