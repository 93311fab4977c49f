"""A gate has a speed where there is flow, and nowhere else."""

import numpy as np
import pytest

import axicon
from tests.moving import PATCH, causes, drift
from tests.scenes import MM
from tests.vessels import FILTERS, GRID, buried_vessel

HERE = {"x": 0, "z": 12 * MM}
MODES = ["color", "power", "vector", "spectral"]


@pytest.mark.parametrize("clutter", FILTERS)
@pytest.mark.parametrize("mode", MODES)
def test_still_tissue_has_no_speed_behind_a_filter(mode, clutter):
    maps = axicon.map_motion(drift(0, 0, 64), PATCH, mode=mode, clutter=clutter, gate=HERE)
    assert np.isnan([maps.gate_velocity, maps.mean_frequency]).all()
    assert np.isfinite(maps.spectrum).all()
    assert maps.warnings == ()


def test_with_no_filter_still_tissue_is_still():
    maps = axicon.map_motion(drift(0, 0, 64), PATCH, mode="spectral", gate=HERE)
    assert maps.gate_velocity == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_the_tissue_beside_a_vessel_has_none_of_its_speed(mode):
    phantom, echoes = buried_vessel("fine", 6, 75, 0.9)
    inside, beside = (
        axicon.map_motion(
            echoes,
            GRID,
            mode=mode,
            clutter="svd",
            gate=axicon.Gate(x=0, z=z * MM, angle=phantom.angle),
        ).gate_velocity
        for z in (15, 20)
    )
    assert np.median(inside) == pytest.approx(0.9, rel=0.1)
    assert np.isnan(beside).all()


@pytest.mark.parametrize("degrees", [90, -90, 60])
def test_in_vector_mode_a_gate_reads_along_its_arm_even_across_the_beam(degrees):
    angle = np.radians(degrees)
    maps = axicon.vector_flow(drift(0.4, 0), PATCH, gate=HERE | {"angle": angle})
    assert maps.gate_velocity == pytest.approx([0.4 * np.sin(angle)], rel=0.05)
    assert maps.warnings == ()


def test_a_spectrum_that_wraps_is_named_though_its_mean_is_right():
    maps = axicon.map_motion(drift(0, 0.7), PATCH, mode="spectral", ensemble=16, gate=HERE)
    assert maps.gate_velocity == pytest.approx([0.7], rel=0.03)
    assert causes(maps) == ["Wrapped spectrum"]


def test_in_other_modes_a_steep_gate_is_warned_of_and_one_across_the_beam_is_refused():
    def gated(degrees):
        gate = HERE | {"angle": np.radians(degrees)}
        return axicon.map_motion(drift(0.4, 0.07), PATCH, mode="color", gate=gate)

    assert causes(gated(80)) == ["Steep gate angle"]
    assert causes(gated(60)) == []
    with pytest.raises(axicon.InputError, match='needs the mode "vector"'):
        gated(90)
