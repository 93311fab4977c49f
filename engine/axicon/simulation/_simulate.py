"""From a phantom to an acquisition."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from axicon._acquisition import MIN_SAMPLES, Acquisition, Setup
from axicon._errors import InputError
from axicon._memory import require_memory
from axicon._processing import Geometry, Processing
from axicon._quantities import count, finite, vector
from axicon.simulation._capture import MatrixCapture
from axicon.simulation._direct import DirectSum
from axicon.simulation._firing import Firings
from axicon.simulation._moving import MovingPhantom
from axicon.simulation._phantom import Phantom
from axicon.simulation._pulse import check_element_width, check_screen, firing_span


def simulate(
    setup: Setup,
    phantom: Phantom | MovingPhantom,
    *,
    n_samples: int,
    n_frames: int = 1,
    frame_times: ArrayLike | None = None,
    bandwidth: float = 0.58,
    element_width: float | None = None,
    screen: ArrayLike | None = None,
    harmonic: float = 0.0,
    geometry: Geometry = "pulse_echo",
    separation: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
) -> Acquisition:
    """Return the echoes of a phantom. One that moves does so from each transmit to the next.

    Sound travels at the phantom's speed, whatever `setup` believes. `frame_times`, in s, stand in
    for `n_frames` frames back to back. `noise` is the RMS of white noise, new in each frame, as a
    share of the strongest sample. `MatrixCapture.record` describes `bandwidth` and `element_width`.
    A `screen` delays each element by so many seconds, on transmit and again on receive. `harmonic`
    is the second harmonic's amplitude over the fundamental's, in a plane wave.
    `geometry` and `separation` are as in a recipe. In through-transmission each scatterer absorbs,
    and its amplitude is its width in wavelengths or, before a matrix array, its area in square
    ones.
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

    width, screen = (
        check_element_width(setup.probe, element_width),
        check_screen(setup.probe, screen),
    )
    if not 0 <= finite("harmonic", harmonic) <= 1:
        raise InputError(f"harmonic is a share of the fundamental, from 0 to 1, not {harmonic:g}.")
    if harmonic and any(transmit.code for transmit in setup.transmits):
        raise InputError("The second harmonic of a coded transmit cannot be simulated.")
    model = setup, n_samples, bandwidth, width, screen
    way = Processing(geometry=geometry, separation=separation)
    direct = setup.probe.n_y > 1 or geometry != "pulse_echo"
    if harmonic and direct:
        raise InputError(
            "A second harmonic is simulated only for pulse-echo with a row of elements."
        )
    sources: list[tuple[float, Firings | DirectSum]] = []
    if harmonic:
        sources.append((harmonic, Firings(*model, harmonic=True)))

    if direct and isinstance(phantom, Phantom):
        summed = DirectSum(*model, way)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for index, echoes in enumerate(pool.map(partial(summed, phantom), range(len(delays)))):
                samples[:, index] = echoes
    elif isinstance(phantom, MovingPhantom):
        if setup.pulse_interval is None and (times is None or len(delays) > 1):
            raise InputError("A moving phantom needs the set-up's pulse_interval.")
        interval = setup.pulse_interval or 0.0
        starts = interval * len(delays) * np.arange(n_frames) if times is None else times
        sources.append((1.0, DirectSum(*model, way) if direct else Firings(*model)))

        def take(number: int) -> None:
            frame, index = divmod(number, len(delays))
            scene = phantom.at(starts[frame] + index * interval)
            samples[frame, index] = sum(level * fire(scene, index) for level, fire in sources)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(take, range(n_frames * len(delays))))
    else:
        fired, span = firing_span(setup, screen)
        capture = MatrixCapture.record(
            setup.probe,
            phantom,
            duration=max(setup.start_time + n_samples / setup.sampling_frequency - fired, 0.0),
            max_delay=span,
            bandwidth=bandwidth,
            element_width=width,
        )
        samples[:] = capture.echoes(setup, n_samples=n_samples, screen=screen)
        for level, fire in sources:
            samples += level * np.array([fire(phantom, index) for index in range(len(delays))])

    if noise:
        random = np.random.default_rng(seed)
        level = noise * np.abs(samples[0]).max() / math.sqrt(samples.itemsize / 4)
        for frame in samples.view(np.float32):
            frame += level * random.standard_normal(frame.shape, np.float32)
    return acquisition
