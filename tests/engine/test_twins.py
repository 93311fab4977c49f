"""The tuned paths against their slow, exact twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import axicon
from axicon.simulation import simulate
from tests.engine import twin
from tests.scenes import LINEAR, MM, difference, make_setup, points, speckle

PHASED = axicon.Probe.linear(48, pitch=0.15 * MM, center_frequency=5e6)
N_SAMPLES = 400
START = 6e-6
TOP, BOTTOM = 1540 / 2 * START, 1540 / 2 * (START + (N_SAMPLES - 1) / 20e6)
WHOLE_RECORD = axicon.Grid(x=np.linspace(-4, 4, 41) * MM, z=np.linspace(TOP, BOTTOM, 200))

CASES = {
    "linear, unsteered": (LINEAR, [0], 1.5),
    "linear, steered": (LINEAR, [-16, 3, 16], 1.5),
    "phased, f/1": (PHASED, [0], 1.0),
    "sector": (PHASED, [-45, 0, 45], 0.0),
}


def exact_fourier(acquisition, degrees, grid, **options):
    angles, echoes = np.radians(degrees), acquisition.samples[0]
    return twin.fourier(
        acquisition.setup, angles, echoes, grid, period=0.2, duration=60e-6, **options
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("share", [0, 0.03, 0.5, 0.97, 1])
@pytest.mark.slow
def test_a_point_at_any_depth_of_the_record(case, share, record_property):
    probe, degrees, f_number = CASES[case]
    point = points([(1 * MM, TOP + share * (BOTTOM - TOP))])
    acquisition = simulate(make_setup(degrees, probe, start_time=START), point, n_samples=N_SAMPLES)
    tuned = axicon.reconstruct(acquisition, WHOLE_RECORD, f_number=f_number).data[0]
    error = difference(tuned, exact_fourier(acquisition, degrees, WHOLE_RECORD, f_number=f_number))
    record_property("error", error)
    assert error < -50


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_each_row_of_speckle_that_overflows_the_record(case, record_property):
    probe, degrees, f_number = CASES[case]
    scene = speckle(15 * MM, 1 * MM, 25 * MM, 5000)
    acquisition = simulate(make_setup(degrees, probe, start_time=START), scene, n_samples=N_SAMPLES)
    grid = axicon.Region(x_min=-4 * MM, x_max=4 * MM).grid(acquisition.setup, N_SAMPLES)
    tuned = axicon.reconstruct(acquisition, grid, f_number=f_number).data[0]
    exact = exact_fourier(acquisition, degrees, grid, f_number=f_number)
    record_property("error", twin.error_by_row(tuned, exact).max())
    assert twin.error_by_row(tuned, exact).max() < -50


@st.composite
def problems(draw):
    """Sizes that are no multiple of a vector, and grids that are coarse, fine, thin or offset."""
    probe = axicon.Probe.linear(
        draw(st.integers(2, 70)),
        pitch=draw(st.sampled_from([0.15, 0.21, 0.3])) * MM,
        center_frequency=5e6,
    )
    degrees = draw(st.lists(st.integers(-25, 25), min_size=1, max_size=3))
    mixed = draw(st.sampled_from([None, 5e6]))
    rate = draw(st.sampled_from([8e6, 20e6] if mixed else [16.1e6, 20e6]))
    start_time = draw(st.sampled_from([-2e-6, 0.0, 5.3e-6]))
    setup = make_setup(
        degrees, probe, sampling_frequency=rate, demodulation_frequency=mixed, start_time=start_time
    )
    x, z = (
        (
            middle
            + (np.arange(count := draw(st.integers(1, 37))) - draw(st.integers(0, count - 1)))
            * draw(st.sampled_from(steps))
        )
        * MM
        for middle, steps in ((0.3, [0.03, 0.15, 0.4]), (10, [0.02, 0.1, 0.23]))
    )
    n_samples = round((24e-6 - start_time) * rate) + draw(st.integers(0, 20))
    scene = simulate(setup, points([(0.3 * MM, 10 * MM)]), n_samples=n_samples)
    return scene, degrees, axicon.Grid(x=x, z=z), draw(st.sampled_from([0.8, 1.5, 3.0]))


@pytest.mark.slow
@settings(max_examples=40)
@given(problems(), st.sampled_from(["none", "tukey", "hann"]))
def test_the_fourier_method_on_any_problem(problem, apodization):
    acquisition, degrees, grid, f_number = problem
    options = {"f_number": f_number, "apodization": apodization}
    tuned = axicon.reconstruct(acquisition, grid, **options).data[0]
    assert difference(tuned, exact_fourier(acquisition, degrees, grid, **options)) < -50


@settings(max_examples=15)
@given(problems(), st.sampled_from(["tukey", "hann"]))
def test_delay_and_sum_on_any_problem(problem, apodization):
    acquisition, degrees, grid, f_number = problem
    options = {"f_number": f_number, "apodization": apodization}
    tuned = axicon.reconstruct(acquisition, grid, method="das", **options).data[0]
    exact = twin.delay_and_sum(
        acquisition.setup,
        np.radians(degrees),
        acquisition.samples[0],
        grid,
        duration=60e-6,
        **options,
    )
    assert difference(tuned, exact) < -50
