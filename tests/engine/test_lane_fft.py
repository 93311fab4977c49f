import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from axicon._methods.simd import lane_fft
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lane_fft import LaneFFT, lane_fft_size, transform
from tests.lab import environment


@pytest.mark.parametrize("size", [8, 9, 15, 24, 25, 160, 216, 375, 1728, 2048, 6400])
def test_every_lane_holds_numpys_transform(size):
    signals = np.random.default_rng(size).standard_normal((size, 2, LANES), np.float32)
    expected = np.fft.fft(signals[:, 0] + 1j * signals[:, 1].astype(float), axis=0)
    plan = LaneFFT.of(size)
    transform(signals.reshape(size, -1), plan.passes, plan.twiddles)
    result = (signals[:, 0] + 1j * signals[:, 1])[plan.slots]
    assert np.abs(result - expected).max() < 1e-6 * np.abs(expected).max()


def test_a_chosen_size_is_large_enough_and_can_be_planned():
    for minimum in (*range(1, 70), 1000, 4097, 30_001):
        size = lane_fft_size(minimum, multiple=4)
        assert minimum <= size <= 2 * max(minimum, 8)
        assert size % 4 == 0
        assert sorted(LaneFFT.of(size).slots) == list(range(size))


@pytest.mark.slow
def test_the_kernels_are_right_on_a_processor_with_narrow_vectors():
    """Numba's generic target has no AVX, so this takes the path of eight lanes on any machine."""
    tests = ["-k", "numpys_transform or fourier_method_on_any_problem"]
    files = [__file__, str(Path(__file__).with_name("test_twins.py"))]
    script = (
        "import sys, pytest; from axicon._methods.simd.jit import LANES; assert LANES == 8;"
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, "-q", "-p", "no:cacheprovider", *tests, *files],
        # Numba's cache keeps each processor's code apart.
        env=environment(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=""),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_each_pass_has_a_name_of_its_own_in_the_cache():
    passes = [getattr(lane_fft, f"_pass_{radix}") for radix in (3, 4, 5, 6, 8)]
    assert len({one.py_func.__qualname__ for one in passes}) == 5
