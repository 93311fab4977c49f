"""Keeping a phantom's simulated echoes on disk, since they take seconds to compute."""

import hashlib
import logging
import zipfile
from pathlib import Path

import numpy as np

import axicon
from axicon._files import replacing
from axicon.simulation import MatrixCapture, Phantom

_log = logging.getLogger(__name__)


def cached_capture(
    folder: Path, probe: axicon.Probe, phantom: Phantom, duration: float, max_delay: float
) -> MatrixCapture:
    """Record the phantom, or recall it. A stale, damaged or unwritable cache costs only time."""
    inputs = (axicon.__version__, phantom.sound_speed, phantom.attenuation, duration, max_delay)
    scatterers = np.stack([phantom.x, phantom.z, phantom.amplitudes])
    digest = hashlib.sha256(repr(inputs).encode() + scatterers.tobytes()).hexdigest()
    path = folder / f"echoes-{hashlib.sha256(repr(probe).encode()).hexdigest()[:12]}.npz"
    try:
        with path.open("rb") as old, np.load(old) as stored:
            if stored["digest"] == digest:
                return MatrixCapture(stored["spectra"], stored["frequencies"], *stored["times"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        pass
    capture = MatrixCapture.record(probe, phantom, duration=duration, max_delay=max_delay)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            times = (capture.duration, capture.max_delay)
            np.savez(
                file,
                digest=digest,
                spectra=capture.spectra,
                frequencies=capture.frequencies,
                times=times,
            )
    except OSError as error:
        _log.warning(
            "Cannot cache the simulated echoes in %s: %s. Name another folder with --cache-dir.",
            folder,
            error.strerror,
        )
    return capture
