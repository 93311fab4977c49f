"""HYPR on arrays, and on power Doppler."""

import numpy as np
import pytest

import axicon
from tests.moving import VESSEL_GRID, vessel
from tests.scenes import MM, grid_mm

GRID = grid_mm((0, 12), (0, 12), 0.2)
WEIGHTINGS = ["blur", "ratio", "projection"]


@pytest.fixture
def series():
    scene = np.random.default_rng(0).rayleigh(size=GRID.shape)
    return np.linspace(1, 3, 12)[:, None, None] * scene


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_a_scene_that_only_brightens_is_left_as_it_is(series, weighting):
    restored = axicon.hypr(series, GRID, blur=2 * MM, frames=8, weighting=weighting)
    assert restored == pytest.approx(series, rel=1e-4)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_lines_that_were_not_sampled_are_filled_and_never_read(series, weighting):
    sampled = (np.arange(GRID.x.size) % 4 == np.arange(12)[:, None] % 4)[:, None]
    gapped = np.where(sampled, series, np.nan)
    restored = axicon.hypr(gapped, GRID, blur=3 * MM, weighting=weighting, sampled=sampled)
    assert np.linalg.norm(restored - series) < 0.15 * np.linalg.norm(series)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("sampled", [None, np.arange(61) < 10])
def test_zeros_in_the_composite_give_zeros(series, weighting, sampled):
    series[:, 15:] = 0
    for frames in (series, 0 * series):
        restored = axicon.hypr(frames, GRID, blur=MM, weighting=weighting, sampled=sampled)
        assert np.isfinite(restored).all()
        assert not restored[:, 40:].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda s: -s, "never negative"), (lambda s: 1j * s, "envelope"), (lambda s: s[0], "shaped")],
)
def test_what_is_no_envelope_is_refused(series, change, message):
    with pytest.raises(axicon.InputError, match=message):
        axicon.hypr(change(series), GRID, blur=MM)


def test_it_steadies_power_doppler_and_keeps_its_level():
    options = {"mode": "power", "ensemble": 8, "clutter": "svd", "box": {"z_max": 22 * MM}}
    plain, steady = (
        axicon.map_motion(vessel(60)[1], VESSEL_GRID, hypr=hypr, **options).power
        for hypr in (None, {"frames": 8})
    )
    assert np.array_equal(np.isnan(steady), np.isnan(plain))
    middle = np.s_[:, 16:24, 16:24]
    assert steady[middle].mean() == pytest.approx(plain[middle].mean(), rel=0.1)
    assert steady[middle].std(axis=0).mean() < 0.5 * plain[middle].std(axis=0).mean()
