"""The measuring tools, against geometry, analytic beams and Rayleigh's statistics."""

import numpy as np
import pytest

import axicon
from axicon.measure import UNITS, Shape, figures, m_mode, profile
from tests.scenes import MM, WIRES, grid_mm, two_wires_acquisition, width

GRID = axicon.Grid(x=np.arange(-100, 101) * 0.15 * MM, z=np.arange(50, 351) * 0.1 * MM)
X, Z = np.meshgrid(GRID.x, GRID.z)
FLAT = np.ones(GRID.shape)


def shape(tool, *points):
    return Shape(tool=tool, points=np.array(points) * MM)


def speckle(seed):
    return np.random.default_rng(seed).standard_normal((*GRID.shape, 2)) @ [1, 1j]


def test_distance_and_angle():
    found = figures(FLAT, GRID, shape("distance", (2, 10), (-4, 18)))
    assert found == pytest.approx({"length": 10 * MM, "dx": -6 * MM, "dz": 8 * MM})
    for arm, degrees in (
        ((0, 20), 90),
        ((-5, 5), 135),
        ((5, 10 + 5 * 3**0.5), 60),
        ((-1, 10), 180),
    ):
        found = figures(FLAT, GRID, shape("angle", (7, 10), (0, 10), arm))
        assert np.degrees(found["angle"]) == pytest.approx(degrees)


@pytest.mark.parametrize(("tool", "area"), [("box", 24 * 26), ("ellipse", np.pi * 12 * 13)])
def test_speckle_has_rayleighs_statistics(tool, area):
    found = figures(3 * speckle(1), GRID, shape(tool, (12, 7), (-12, 33)))
    assert found["mean"] == pytest.approx(3 * np.sqrt(np.pi / 2), rel=0.01)
    assert found["sd"] == pytest.approx(3 * np.sqrt(2 - np.pi / 2), rel=0.015)
    assert found["snr"] == pytest.approx(1.913, rel=0.015)
    assert found["area"] == pytest.approx(area * MM**2)
    assert found["n_points"] == pytest.approx(area / (0.15 * 0.1), rel=0.012)
    assert found.keys() <= UNITS.keys()


def test_an_ellipse_leaves_out_its_boxs_corners_and_maps_their_gaps():
    image = np.where(np.hypot(X / 6, (Z - 20 * MM) / 3) < 1.001 * MM, 2, 9)
    corners = (-6, 17), (6, 23)
    maps = {"vz": np.where(X > 0, -0.25, np.nan)}
    found = figures(image, GRID, shape("ellipse", *corners), maps=maps)
    assert (found["min"], found["max"], found["vz_mean"], found["vz_sd"]) == (2, 2, -0.25, 0)
    assert np.isnan(found["snr"])
    mean = figures(image, GRID, shape("box", *corners))["mean"]
    assert mean == pytest.approx(9 - 7 * np.pi * 40 * 30 / (81 * 61), rel=0.01)  # In points.


@pytest.mark.parametrize("decibels", [-20, -6, 12])
def test_contrast_and_cnr_of_two_speckles(decibels):
    gain = 10 ** (decibels / 20)
    image = speckle(2) * np.where(X < 0, gain, 1)
    found = figures(image, GRID, shape("contrast", (-15, 5), (-1, 35), (1, 5), (15, 35)))
    assert found["contrast"] == pytest.approx(decibels, abs=0.15)
    assert found["cnr"] == pytest.approx(1.913 * abs(gain - 1) / np.hypot(gain, 1), rel=0.025)


@pytest.mark.parametrize("offset", [0, 0.04, 0.075])
@pytest.mark.parametrize("direction", [(1, 0), (0, -1), (0.6, 0.8)])
def test_the_width_of_a_sinc_only_four_pixels_wide(offset, direction):
    centre = np.array([offset, 20 + offset])
    beam = np.sinc(np.hypot(X / MM - centre[0], Z / MM - centre[1]) / 0.5) * np.exp(4e4j * Z)
    ends = centre - 2.3 * np.array(direction), centre + 3 * np.array(direction)
    found = figures(beam, GRID, shape("profile", *ends))
    assert found["width"] == pytest.approx(1.2067 * 0.5 * MM, rel=0.02)
    assert (found["peak_x"], found["peak_z"]) == pytest.approx(centre * MM, abs=0.015 * MM)


def test_a_wires_widths_on_the_default_grid_are_those_on_a_fine_one():
    x, z = np.array(WIRES[1]) / MM
    coarse = axicon.reconstruct(two_wires_acquisition())
    fine = axicon.reconstruct(
        two_wires_acquisition(), grid_mm((x - 2, x + 2), (z - 2, z + 2), 0.01)
    )
    for ends, true in (
        (((x - 2, z), (x + 2, z)), width(fine.envelope[0, 200], fine.grid.x)),
        (((x, z - 2), (x, z + 2)), width(fine.envelope[0, :, 200], fine.grid.z)),
    ):
        found = figures(coarse.data[0], coarse.grid, shape("profile", *ends))
        assert found["width"] == pytest.approx(true, rel=0.02)


def test_a_line_that_ends_inside_the_lobe_has_no_width():
    beam, line = np.exp(-((X / MM) ** 2)), shape("profile", (-0.3, 20), (5, 20))
    assert np.isnan(figures(beam, GRID, line)["width"])
    distances, envelope = profile(beam, GRID, line)
    assert envelope == pytest.approx(np.exp(-((distances / MM - 0.3) ** 2)), abs=1e-3)


@pytest.mark.parametrize(("normal", "along"), [("y", "x"), ("x", "y"), ("z", "x")])
def test_each_slice_of_a_volume(normal, along):
    grid = axicon.Grid(x=GRID.x[70:130], y=GRID.x[75:125], z=GRID.z[:70])
    centre, widths = {"x": 1, "y": -0.6, "z": 8}, {"x": 1.2, "y": 0.8, "z": 0.6}
    axes = dict(zip("zyx", np.meshgrid(grid.z, grid.y, grid.x, indexing="ij"), strict=True))
    blob = 0.5 ** sum((2 * (axes[n] / MM - centre[n]) / widths[n]) ** 2 for n in "xyz")
    down = centre["y" if normal == "z" else "z"] * MM
    ends = [(-3 * MM, down), (3 * MM, down)]
    found = figures(
        blob, grid, Shape(tool="profile", points=ends, plane=(normal, centre[normal] * MM))
    )
    assert found["width"] == pytest.approx(widths[along] * MM, rel=0.005)
    assert found[f"peak_{along}"] == pytest.approx(centre[along] * MM, abs=0.02 * MM)
    assert found["peak"] == pytest.approx(1, abs=0.01)
    with pytest.raises(axicon.InputError, match="needs a plane"):
        figures(blob, grid, Shape(tool="profile", points=ends))


def test_m_mode_follows_a_moving_wall():
    depths = 20 + 3 * np.sin(np.arange(30) / 3)
    frames = (np.exp(-((Z / MM - depth) ** 2)) for depth in depths)
    distances, lines = m_mode(frames, GRID, shape("m_mode", (1, 10), (1, 30)))
    assert 10 + lines @ distances / lines.sum(axis=1) / MM == pytest.approx(depths, abs=1e-3)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: shape("angle", (0, 9), (1, 9)), "takes 3 points, not 2"),
        (lambda: shape("distance", (0, 9), (0, 9)), "are the same"),
        (lambda: shape("distance", (0, 9), (np.nan, 9)), "finite"),
        (lambda: figures(FLAT, GRID, shape("box", (0, 9), (1, 9e3))), "z = 9 m is outside"),
        (lambda: figures(FLAT, GRID, shape("box", (0.01, 9), (0.02, 12))), "holds 0 of"),
        (lambda: figures(FLAT[None], GRID, shape("box", (0, 9), (1, 12))), r"image.data\[0\]"),
        (lambda: figures(FLAT * np.nan, GRID, shape("profile", (0, 9), (1, 12))), "NaN"),
        (lambda: profile(FLAT, GRID, shape("box", (0, 9), (1, 12))), "takes a line"),
    ],
)
def test_what_cannot_be_measured_is_refused(attempt, words):
    with pytest.raises(axicon.InputError, match=words):
        attempt()
