"""Time a volume beside ultraspy's delay-and-sum, and measure the memory of a 50 mm array.

ultraspy takes every core. It is timed on every 32nd depth, and that time is scaled up. The floor is
for f/1, which is ultraspy's default. The full aperture is shown beside it.
"""

import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import scipy.signal
from numpy.typing import NDArray

import axicon
from axicon.simulation import Phantom, simulate
from benchmarks.report import Table, peak_memory, timed

_PROBE = axicon.Probe.matrix(32, 32, pitch=0.3e-3, center_frequency=3e6)
_SETUP = axicon.Setup(_PROBE, axicon.plane_waves(_PROBE, [0]), sampling_frequency=12e6)
_SIDE = (np.arange(64) - 31.5) * 0.15e-3
_GRID = axicon.Grid(x=_SIDE, y=_SIDE, z=np.linspace(5e-3, 65e-3, 256))
_EVERY, _ROUNDS, _FLOOR, _CEILING = 32, 5, 300, 4e9
# The voxels (z, y, x) of the planted points. Their depths are among those that the peer makes.
_POINTS = ((32, 20, 45), (96, 40, 22))


def _peer(f_number: float) -> Any:
    from ultraspy.beamformers.das import DelayAndSum
    from ultraspy.scan import GridScan

    das, elements = DelayAndSum(on_gpu=False), _PROBE.positions.T[:, None]
    flat = np.zeros((1, _PROBE.n_elements))
    setups = {"emitted_probe": elements, "received_probe": elements, "delays": flat}
    setups |= {"emitted_thetas": flat, "received_thetas": flat}
    others = {"transmissions_idx": [0], "sampling_freq": 12e6, "central_freq": 3e6}
    for name, value in (*setups.items(), *others.items(), ("f_number", [f_number] * 2)):
        das.update_setup(name, value)
    scan = GridScan(_SIDE, _SIDE, _GRID.z[::_EVERY], on_gpu=False)
    return lambda samples: np.transpose(das.beamform(samples, scan))


def _check(volume: NDArray[Any], every: int = 1) -> None:
    for z, *place in _POINTS:
        plane = np.abs(volume[z // every])
        if np.abs(np.subtract(np.unravel_index(plane.argmax(), plane.shape), place)).max() > 1:
            raise SystemExit("A planted point is more than a voxel off.")


def _large_array() -> tuple[float, float, str]:
    """Return the time, the process's peak memory and the grid, for a whole record to 200 mm."""
    probe = axicon.Probe.matrix(167, 167, pitch=0.3e-3, center_frequency=2.5e6, circular=True)
    setup = axicon.Setup(
        probe, axicon.plane_waves(probe, [0]), sampling_frequency=10e6, sound_speed=1500
    )
    side, depths = np.arange(-83, 84) * 0.3e-3, np.arange(25, 1026) * 0.2e-3
    phantom = Phantom(x=[3e-3], y=[-6e-3], z=[0.1], sound_speed=1500)
    echoes = simulate(setup, phantom, n_samples=2800)
    seconds, image = timed(
        lambda: axicon.reconstruct(echoes, axicon.Grid(x=side, y=side, z=depths), f_number=1)
    )
    if image.envelope.argmax() != np.ravel_multi_index((475, 63, 93), image.grid.shape):
        raise SystemExit("The large array's point is off.")
    size = " × ".join(map(str, image.grid.shape[::-1]))
    return seconds, peak_memory(), size


def main() -> list[str]:
    """Print two tables, and return the targets that were missed."""
    z, y, x = np.transpose(_POINTS)
    echoes = simulate(
        _SETUP, Phantom(x=_SIDE[x], y=_SIDE[y], z=_GRID.z[z]), n_samples=1024, noise=0.01
    )
    samples = np.rint(np.asarray(echoes.samples) * 2000 / np.abs(echoes.samples[:]).max()).astype(
        np.int16
    )
    table = Table("f-number", "ultraspy", "Two threads", "Ratio", "Planning")
    for f_number in (1.0, 0.0):
        peer, floats = _peer(f_number), samples[0].astype(np.float32)
        axicon.Reconstructor(_SETUP, _GRID, n_samples=1024, f_number=f_number)(samples)
        planning, ours = timed(
            lambda f: axicon.Reconstructor(_SETUP, _GRID, n_samples=1024, f_number=f), f_number
        )
        # The peer is timed on RF, its quickest input. Its check needs the other half of the signal.
        quadrature = peer(scipy.signal.hilbert(floats).imag.astype(np.float32))
        theirs, own = [], []
        for _ in range(_ROUNDS):
            seconds, slab = timed(peer, floats)
            _check(slab + 1j * quadrature, _EVERY)
            theirs.append(seconds * _EVERY)
            ours(samples)
            for _ in range(3):
                seconds, volumes = timed(ours, samples)
                _check(volumes[0])
                own.append(seconds)
        slow, fast = statistics.median(theirs), statistics.median(own)
        table.row(
            f"{f_number:g}",
            f"{slow:.1f} s",
            f"{fast * 1e3:.0f} ms",
            f"{slow / fast:.0f}×",
            f"{planning:.2f} s",
        )
        if f_number:
            table.require(slow / fast >= _FLOOR, f"Volume at f/{f_number:g}: under {_FLOOR}×")
    print()
    large = Table("Array", "Voxels", "Time", "Peak memory")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        seconds, peak, size = fresh.submit(_large_array).result()
    large.row("50 mm circle, 2,800 samples", size, f"{seconds:.0f} s", f"{peak / 1e9:.2f} GB")
    large.require(peak <= _CEILING, "The 50 mm array took over 4 GB")
    return table.missed + large.missed
