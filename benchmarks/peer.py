"""PyMUST's delay-and-sum at its fastest: prebuilt CSR complex64 matrices, and I/Q made ahead."""

import numpy as np
import pymust
from numpy.typing import NDArray

from benchmarks.workloads import Workload

# With the full aperture one matrix takes 0.6 GB. The unsteered one then stands for them all.
_MAX_PAIRS = 200e6


class Peer:
    """Reconstructs a workload's frames with PyMUST."""

    def __init__(self, workload: Workload, frames: NDArray[np.int16]) -> None:
        setup, grid = workload.setup, workload.grid
        self._shape = grid.shape
        n_transmits = len(setup.transmits)
        whole = n_transmits * np.prod(grid.shape) * setup.probe.n_elements <= _MAX_PAIRS
        used = range(n_transmits) if whole else [n_transmits // 2]
        self.repeats = n_transmits // len(used)
        self.lit = np.inf if whole else setup.probe.positions[-1, 0]

        def parameters() -> pymust.utils.Param:
            param = pymust.utils.Param()
            param.fs, param.fc = setup.sampling_frequency, setup.probe.center_frequency
            param.pitch, param.Nelements = setup.probe.pitch, setup.probe.n_elements
            param.c, param.fnumber, param.radius = (
                setup.sound_speed,
                workload.f_number,
                setup.probe.radius or np.inf,
            )
            return param

        self._iq = [
            [
                pymust.rf2iq(frame[transmit].T.astype(float), parameters())
                .astype(np.complex64)
                .ravel(order="F")
                for transmit in used
            ]
            for frame in frames
        ]
        # PyMUST's depth is 0 at a curved array's ends, and not at its apex.
        x, z = np.meshgrid(grid.x, grid.z - setup.probe.positions[0, 2])
        like_iq = np.full((workload.n_samples, setup.probe.n_elements), 1j)
        self._matrices = [
            pymust.dasmtx(
                like_iq, x, z, setup.transmits[transmit].delays[None].copy(), parameters()
            )
            .astype(np.complex64)
            .tocsr()
            for transmit in used
        ]

    def __call__(self, frame: int) -> NDArray[np.complex64]:
        """Return the image of one of the frames."""
        image = np.zeros(np.prod(self._shape), np.complex64)
        for _ in range(self.repeats):
            for matrix, iq in zip(self._matrices, self._iq[frame], strict=True):
                image += matrix @ iq
        return image.reshape(self._shape, order="F")
