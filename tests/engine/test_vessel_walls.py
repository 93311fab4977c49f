"""A vessel's width and volume flow, in tissue 30 dB above its blood."""

import numpy as np
import pytest

import axicon
from tests.moving import causes
from tests.scenes import MM
from tests.vessels import FILTERS, GRID, N_FRAMES, TOLERANCE, buried_vessel, width_and_flow


@pytest.mark.parametrize(
    "vessel",
    [
        ("fine", 6, 75, 0.9),
        ("fine", 4, 45),
        ("L7-4", 8, 80, 0.9),
        ("L11-5v", 4, 60),
    ],
    ids=str,
)
def test_width_and_flow_are_right_with_each_filter(vessel, record_property):
    phantom, echoes = buried_vessel(*vessel)
    choices = [{"clutter": "svd"}, *({"clutter": kind, "ensemble": N_FRAMES} for kind in FILTERS)]
    maps = [axicon.vector_flow(echoes, GRID, **options) for options in choices]
    shares = np.array([width_and_flow(one, phantom) for one in maps])
    record_property("figures", shares)
    assert shares == pytest.approx(1, abs=TOLERANCE)
    assert maps[1].warnings == ()


@pytest.mark.parametrize("vessel", [("fine", 6, 85), ("L7-4", 4, 90), ("L7-4", 4, 75)], ids=str)
def test_flow_that_a_filter_takes_is_right_or_warned(vessel):
    phantom, echoes = buried_vessel(*vessel)
    for clutter in FILTERS:
        maps = axicon.vector_flow(echoes, GRID, clutter=clutter)
        right = width_and_flow(maps, phantom) == pytest.approx((1, 1), abs=TOLERANCE)
        assert right or "Flow near the clutter filter's cutoff" in causes(maps)


@pytest.mark.parametrize(("probe", "clutter"), [("fine", "svd"), ("half-wave", "highpass")])
def test_flow_across_a_wide_aperture_is_right_or_warned(probe, clutter):
    phantom, echoes = buried_vessel(probe, 4, 87, 0.9)
    maps = axicon.vector_flow(echoes, GRID, clutter=clutter, ensemble=N_FRAMES)
    right = width_and_flow(maps, phantom) == pytest.approx((1, 1), abs=TOLERANCE)
    assert right or "Flow near the clutter filter's cutoff" in causes(maps)


@pytest.mark.parametrize("mode", ["color", "tracking"])
def test_the_other_modes_stay_within_the_walls_too(mode):
    phantom, echoes = buried_vessel("fine", 6, 75, 0.9)
    maps = axicon.map_motion(echoes, GRID, mode=mode, clutter="svd", ensemble=N_FRAMES)
    height = np.isfinite(maps.vz[0, :, 50:91]).sum(axis=0).mean() * 0.1 * MM
    assert height * np.sin(phantom.angle) == pytest.approx(6 * MM, rel=TOLERANCE)


def test_the_svd_filter_reports_its_rank():
    echoes = buried_vessel("fine", 6, 75, 0.9)[1]
    chosen = axicon.vector_flow(echoes, GRID, clutter="svd", ensemble=N_FRAMES)
    rank = int(chosen.clutter_rank[0])
    for asked in (rank, rank + 3):
        clutter = {"kind": "svd", "rank": asked}
        given = axicon.vector_flow(echoes, GRID, clutter=clutter, ensemble=N_FRAMES)
        assert given.clutter_rank.tolist() == [asked]
        assert np.allclose(given.power, chosen.power, rtol=1e-3) == (asked == rank)


def test_a_box_of_still_tissue_beside_a_vessel_has_no_flow_or_says_why():
    box = {"x_min": -3 * MM, "x_max": 3 * MM, "z_min": 20 * MM}
    echoes = buried_vessel("fine", 6, 75, 0.9)[1]
    maps = axicon.map_motion(echoes, GRID, mode="color", clutter="svd", box=box)
    assert np.isnan(maps.vz).all() or "Leakage" in causes(maps)
