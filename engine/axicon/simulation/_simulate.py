"""From a phantom to an acquisition."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from axicon._acquisition import MIN_SAMPLES, Acquisition, Setup
from axicon._errors import InputError
from axicon._memory import require_memory
from axicon._quantities import count, finite, vector
from axicon.simulation._capture import MatrixCapture
from axicon.simulation._firing import Firings
from axicon.simulation._moving import MovingPhantom
from axicon.simulation._phantom import Phantom


def simulate(
    setup: Setup,
    phantom: Phantom | MovingPhantom,
    *,
    n_samples: int,
    n_frames: int = 1,
    frame_times: ArrayLike | None = None,
    bandwidth: float = 0.58,
    element_width: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
) -> Acquisition:
    """Return the echoes of a phantom. One that moves does so from each transmit to the next.

    Sound travels at the phantom's speed, whatever `setup` believes. `frame_times`, in s, stand in
    for `n_frames` frames back to back. `noise` is the RMS of white noise, new in each frame, as a
    share of the strongest sample. `MatrixCapture.record` describes `bandwidth` and `element_width`.
    """
    n_samples = count("n_samples", n_samples, minimum=MIN_SAMPLES)
    times = None if frame_times is None else vector("frame_times", frame_times)
    n_frames = count("n_frames", n_frames) if times is None else times.size
    if finite("noise", noise) < 0:
        raise InputError(f"noise cannot be negative, but is {noise:g}.")
    delays = np.array([transmit.delays for transmit in setup.transmits])
    require_memory(16 * n_frames * delays.size * n_samples, "This simulation", "Use fewer frames.")
    kind = np.float32 if setup.demodulation_frequency is None else np.complex64
    samples = np.empty((n_frames, *delays.shape, n_samples), kind)
    acquisition = Acquisition(setup, samples, times)

    if isinstance(phantom, MovingPhantom):
        if setup.pulse_interval is None and (times is None or len(delays) > 1):
            raise InputError("A moving phantom needs the set-up's pulse_interval.")
        interval, fire = (
            setup.pulse_interval or 0.0,
            Firings(setup, n_samples, bandwidth, element_width),
        )
        starts = interval * len(delays) * np.arange(n_frames) if times is None else times

        def take(frame: int) -> None:
            for index in range(len(delays)):
                samples[frame, index] = fire(phantom.at(starts[frame] + index * interval), index)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(take, range(n_frames)))
    else:
        end = setup.start_time + n_samples / setup.sampling_frequency - delays.min()
        capture = MatrixCapture.record(
            setup.probe,
            phantom,
            duration=max(end, 0.0),
            max_delay=float(np.ptp(delays)),
            bandwidth=bandwidth,
            element_width=element_width,
        )
        samples[:] = capture.echoes(setup, n_samples=n_samples)

    if noise:
        random = np.random.default_rng(seed)
        level = noise * np.abs(samples[0]).max() / math.sqrt(samples.itemsize / 4)
        for frame in samples.view(np.float32):
            frame += level * random.standard_normal(frame.shape, np.float32)
    return acquisition
