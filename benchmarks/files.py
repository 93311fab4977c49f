"""Open and convert a 4 GB UFF file in a fresh process whose peak memory is measured."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import axicon
from benchmarks.report import Table, peak_memory, timed

_SHAPE = (465, 11, 128, 1536)
_CEILING = 1e9


def _write(path: Path) -> None:
    probe = axicon.Probe.linear(128, pitch=0.3e-3, center_frequency=5.2e6)
    waves = axicon.plane_waves(probe, np.linspace(-0.2, 0.2, 11))
    frame = np.random.default_rng(0).standard_normal(_SHAPE[1:], np.float32)
    setup = axicon.Setup(probe, waves, sampling_frequency=20.8e6)
    axicon.save(axicon.Acquisition(setup, np.broadcast_to(frame, _SHAPE)), path)


def _convert(source: Path, target: Path) -> tuple[float, float, float]:
    opening, echoes = timed(axicon.load, source)
    converting, _ = timed(axicon.save, echoes, target)
    if not np.array_equal(axicon.load(target).samples[-1], echoes.samples[-1]):
        raise SystemExit("The converted samples differ.")
    return opening, converting, peak_memory()


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table("File", "Opening", "Converting to zea", "Peak memory")
    with tempfile.TemporaryDirectory() as folder:
        _write(source := Path(folder, "large.uff"))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            opening, seconds, peak = fresh.submit(_convert, source, Path(folder, "a.h5")).result()
        size = f"UFF, {source.stat().st_size / 1e9:.2f} GB"
    table.row(size, f"{opening:.2f} s", f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB")
    table.require(opening < 1 and peak <= _CEILING, "The large file was not read lazily")
    return table.missed
