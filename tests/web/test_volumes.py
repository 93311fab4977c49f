"""Volumes, live and stored, in Chromium with and without WebGL."""

import io
import json
import re

import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

import axicon
from axicon.simulation import Phantom, simulate
from axicon_client import ServerError
from tests.lab import Server, eventually
from tests.scenes import MM, difference
from tests.volumes import HALF_WAVELENGTH, OBLONG, brightest, moving_block, save_matrix, setup_3d
from tests.web.console import Picture, faults_of, figure, press

pytestmark = pytest.mark.slow

MARKER = {"x": 2 * MM, "y": -1.5 * MM, "z": 9 * MM}
_NO_WEBGL = """const get = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.startsWith("webgl") ? null : get.call(this, kind, ...rest);
};"""


@pytest.fixture(scope="module")
def matrix(tmp_path_factory):
    with Server("demo", "--probe", "matrix", data_dir=tmp_path_factory.mktemp("data")) as server:
        server.scanner("demo")
        yield server


def pane(page, name):
    return Picture(page, page.get_by_role("region", name=name))


def peak(picture):
    """Return the place of a pane's brightest spot, by its rulers."""
    grey, grid = picture.ruled()
    weights = np.maximum(grey - 0.97 * grey.max(), 0)
    return np.average(grid.x, weights=weights.sum(axis=0)), np.average(
        grid.z, weights=weights.sum(axis=1)
    )


def shows_the_marker(page):
    return all(
        peak(pane(page, f"{a}–{b} slice")) == pytest.approx((MARKER[a], MARKER[b]), abs=0.25 * MM)
        for a, b in ("xz", "yz", "xy")
    )


def press_on(picture, across, down):
    grid, box = picture.ruled()[1], picture.canvas.bounding_box()
    column, row = (
        int(np.abs(axis - at).argmin()) for axis, at in ((grid.x, across), (grid.z, down))
    )
    picture.page.mouse.click(box["x"] + column, box["y"] + row)
    picture.page.mouse.move(0, 0)


def find_the_marker(page):
    """Press on it in two slices, which moves all three to it."""
    press_on(pane(page, "x–z slice"), MARKER["x"], MARKER["z"])
    press_on(pane(page, "x–y slice"), MARKER["x"], MARKER["y"])
    eventually(lambda: shows_the_marker(page), 30)
    assert peak(pane(page, "Turned view")) == pytest.approx((0, 0), abs=0.4 * MM)


@pytest.mark.parametrize("webgl", [True, False])
def test_a_known_point_is_found_in_all_three_live_slices(page, matrix, webgl):
    if not webgl:
        page.add_init_script(_NO_WEBGL)
    sizes = []
    page.on(
        "websocket",
        lambda s: s.on("framereceived", lambda m: isinstance(m, bytes) and sizes.append(len(m))),
    )
    matrix.sign_in(page)
    page.goto(matrix.url)
    find_the_marker(page)
    assert sizes[-1] < sizes[0] / 4

    page.get_by_label("Slice at y").fill("3")
    page.get_by_label("Projections").check()
    eventually(lambda: shows_the_marker(page), 30)
    if not webgl:
        expect(page.get_by_text("Renderings need WebGL2.")).to_be_visible()
        page.get_by_label("Slices").check()
        page.get_by_label("Slice at z").fill("9")
        measure_the_marker(page)
        return

    page.get_by_label("Slices").check()
    page.get_by_role("button", name="Freeze").click()
    find_the_marker(page)
    for slider in ("Azimuth", "Elevation"):
        page.get_by_label(slider).fill("0")
    for rendering in ("Shaded", "Maximum"):
        page.get_by_label(rendering, exact=True).check()
        assert rendered(page).max() > 150

    with matrix.client() as lab:
        grid = next(lab.live("demo")).grid
    diagonal = np.linalg.norm([np.ptp(axis) for axis in (grid.x, grid.y, grid.z)])
    for azimuth, across in ((0, MARKER["x"]), (90, MARKER["y"])):
        page.get_by_label("Azimuth").fill(str(azimuth))
        grey = rendered(page)
        found = (
            np.argwhere(grey > 0.97 * grey.max()).mean(axis=0) - np.array(grey.shape) / 2
        ) / min(grey.shape)
        assert found * diagonal == pytest.approx(
            (MARKER["z"] - grid.z.mean(), across), abs=0.5 * MM
        )


def measure_the_marker(page):
    """Draw a line along y through it, with the x–y slice on it."""
    press(page, "Profile")
    for y in (-3 * MM, 1 * MM):
        press_on(pane(page, "x–y slice"), MARKER["x"], y)
    assert figure(page, "Peak's y") * MM == pytest.approx(MARKER["y"], abs=0.15 * MM)
    expect(page.locator(".calipers svg")).to_have_count(1)


def rendered(page):
    with PIL.Image.open(io.BytesIO(page.get_by_label("Rendering").screenshot())) as picture:
        return np.array(picture.convert("L"), float)


def test_the_client_gets_whole_volumes_and_a_bad_view_changes_nothing(matrix):
    with matrix.client() as lab:
        frame = next(lab.live("demo"))
        with pytest.raises(ServerError, match="from a recording"):
            lab.configure("demo", motion={"mode": "vector"})
    assert np.linalg.norm(brightest(frame.data, frame.grid) - [*MARKER.values()]) < HALF_WAVELENGTH
    with matrix.socket("scanners/demo/live", max_size=None) as socket:
        socket.send(json.dumps({"cuts": [{"width": 10**6}], "whole": False}))
        socket.send("next")
        assert len(next(m for m in socket if isinstance(m, bytes))) > frame.data.size


def test_a_job_makes_volumes_within_its_budget_and_they_are_played(page, matrix, tmp_path):
    dot = Phantom(**{name: [at] for name, at in MARKER.items()})
    echoes = simulate(
        setup_3d(axicon.plane_waves(OBLONG, [0])), dot, n_samples=220, n_frames=3, noise=0.01
    )
    with matrix.client() as lab:
        recording = lab.upload(
            lab.create_study("Volume").id, save_matrix(tmp_path / "a.mat", echoes)
        )
        with pytest.raises(ServerError, match=r"needs .* GB of memory, and the budget is 4 GB"):
            lab.submit(recording.id, {"grid": {"dx": 5e-6, "dy": 5e-6, "dz": 5e-6}})
        result = lab.wait(lab.submit(recording.id, {"f_number": 1}).id)
        assert difference(lab.read(result.id), axicon.reconstruct(echoes, f_number=1).data) < -80
        assert lab.picture(result.id).startswith(b"\x89PNG")
    matrix.sign_in(page)
    page.goto(f"{matrix.url}/#/studies/{recording.study_id}")
    find_the_marker(page)
    page.get_by_role("button", name="Next frame").click()
    eventually(lambda: pane(page, "x–y slice").frame_number() == 1)
    measure_the_marker(page)
    assert faults_of(page) == []
    expect(page.locator(".measurements")).to_contain_text("Frame 1 · admin")
    page.reload()
    page.locator(".measurements").get_by_role("button", name="Profile").click()
    expect(page.get_by_role("region", name="x–y slice").locator(".calipers svg")).to_have_count(1)


def test_a_volumes_vectors_are_read_on_its_slice(page, matrix, tmp_path):
    file = save_matrix(tmp_path / "a.mat", moving_block((0.0, 0.2, -0.2), 2))
    grid = {
        "x_min": -2e-3,
        "x_max": 2e-3,
        "y_min": -1e-3,
        "y_max": 1e-3,
        "z_min": 7e-3,
        "z_max": 11e-3,
    }
    with matrix.client() as lab:
        recording = lab.upload(lab.create_study("Block").id, file)
        lab.wait(lab.submit(recording.id, {"mode": "vector", "ensemble": 2, "grid": grid}).id)
    matrix.sign_in(page)
    page.goto(f"{matrix.url}/#/studies/{recording.study_id}")
    page.locator(".maps").wait_for()
    pane(page, "x–z slice").canvas.hover()
    expect(page.locator(".pointer")).to_contain_text(
        re.compile(r"vy (1[7-9]|2[0-2])\.\d cm/svz −(19|20)")
    )
