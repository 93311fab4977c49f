"""`axicon info` and `axicon reconstruct`, as real processes."""

import json

import numpy as np
import PIL.Image
import pytest

import axicon
from tests.lab import run
from tests.scenes import DEGREES, MM, difference, save_must, two_wires_variables


def test_info_describes_a_file_to_people_and_to_programs(two_wires):
    text = run("info", two_wires).stdout
    for fact in ("64 × 0.3 mm", "800 at 20 MHz", "-10°, -5°, 0°, 5°, 10°"):
        assert fact in text
    facts = json.loads(run("info", two_wires, "--json", "--start-time", 2).stdout)
    assert (facts["n_frames"], facts["pitch"], facts["start_time"]) == (2, 0.3e-3, 2e-6)
    assert facts["steering_angles"] == pytest.approx(np.radians(DEGREES))


def test_info_gives_both_axes_of_a_matrix_array(tmp_path):
    probe = axicon.Probe.matrix(8, 6, pitch=0.25e-3, pitch_y=0.3e-3, center_frequency=3e6)
    transmits = axicon.plane_waves(probe, np.radians([(0, 5), (-4, 0)]))
    setup = axicon.Setup(probe, transmits, sampling_frequency=12e6)
    samples = np.random.default_rng(0).standard_normal((1, 2, 48, 200), np.float32)
    axicon.save(axicon.Acquisition(setup, samples), tmp_path / "matrix.hdf5")
    text = " ".join(run("info", tmp_path / "matrix.hdf5").stdout.split())
    assert "(0°, 5°), (-4°, 0°) toward (x, y)" in text
    assert "8 × 0.25 mm along x, 6 × 0.3 mm along y" in text


def test_an_npz_holds_what_the_library_gives(two_wires, tmp_path):
    assert run("reconstruct", two_wires, "-o", tmp_path / "a.NPZ").returncode == 0
    image = axicon.reconstruct(axicon.load(two_wires))
    with np.load(tmp_path / "a.NPZ") as file:
        assert sorted(file) == ["data", "provenance", "x", "z"]
        assert axicon.Grid(x=file["x"], z=file["z"]) == image.grid
        assert difference(file["data"], image.data) < -100


def test_a_png_shows_the_wire_at_its_true_aspect(two_wires, tmp_path):
    options = ("--x", -10, 0, "--z", 10, 30, "--dx", 0.1, "--dz", 0.05)
    assert (
        run("reconstruct", two_wires, "-o", tmp_path / "a.png", "--no-rulers", *options).returncode
        == 0
    )
    with PIL.Image.open(tmp_path / "a.png") as picture:
        grey = np.array(picture)
    assert grey.shape == (401, 202)
    assert np.unravel_index(grey.argmax(), grey.shape) == pytest.approx((40, 120.5), abs=2)


def test_options_overrule_variables_which_overrule_a_recipe(two_wires, tmp_path):
    recipe = {"method": "das", "f_number": 3, "apodization": "none", "grid": {"z_max": 15 * MM}}
    (tmp_path / "recipe.json").write_text(json.dumps(recipe))
    result = run(
        *("reconstruct", two_wires, "-o", tmp_path / "a.npz", "--f-number", 1, "--frame", 1),
        AXICON_RECIPE=tmp_path / "recipe.json",
        AXICON_F_NUMBER=2,
        AXICON_APODIZATION="hann",
    )
    assert result.returncode == 0, result.stderr
    wanted = axicon.Recipe(**recipe | {"f_number": 1, "apodization": "hann"})
    with np.load(tmp_path / "a.npz") as file:
        assert difference(file["data"], wanted.run(axicon.load(two_wires)).data[1:]) < -100


@pytest.fixture(scope="module")
def flawed(tmp_path_factory, two_wires):
    folder = tmp_path_factory.mktemp("flawed")
    rf, param = two_wires_variables().values()
    (folder / "good.mat").write_bytes(two_wires.read_bytes())
    (folder / "cut.mat").write_bytes(two_wires.read_bytes()[:50_000])
    save_must(folder / "nan.mat", {"RF": np.where(rf == rf.max(), np.nan, rf), "param": param})
    save_must(folder / "mm.mat", {"RF": rf, "param": param | {"pitch": 0.3}})
    save_must(folder / "shapes.mat", {"RF": rf[:, :, :4], "param": param})
    del param["fs"]
    save_must(folder / "rateless.mat", {"RF": rf, "param": param})
    return folder


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("cut.mat", "cut.mat is cut off"),
        ("rateless.mat", "Supply it with --sampling-frequency"),
        ("rateless.mat --sampling-frequency 20e6", "Give it in MHz"),
        ("shapes.mat", "disagrees with 5 transmits"),
        ("nan.mat", "NaN"),
        ("mm.mat", "typed in mm"),
        ("good.mat --pitch 0.0003", "Give it in mm"),
        ("good.mat --dx 0.0001 --dz 0.0001", "GB of memory"),
        ("good.mat --z 0.005 0.05", "Give it in mm"),
        ("good.mat --frame 2", "frames are 0 to 1"),
        ("good.mat --angles left", "Give degrees"),
        ("absent.mat", "Cannot read"),
    ],
)
def test_bad_input_gets_one_message_and_keeps_the_old_output(flawed, tmp_path, arguments, cause):
    name, *options = arguments.split()
    (tmp_path / "a.npz").write_text("old")
    result = run("reconstruct", flawed / name, "-o", tmp_path / "a.npz", *options)
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("flaw", "mend"), [("rateless", "--sampling-frequency=20"), ("mm", "--pitch=0.3")]
)
def test_an_option_mends_a_file(flawed, flaw, mend):
    assert (
        run("info", flawed / f"{flaw}.mat", mend).stdout
        == run("info", flawed / "good.mat").stdout
        != ""
    )


@pytest.mark.parametrize(("name", "cause"), [("a.jpg", ".npz, .mat"), ("no/a.png", "no folder")])
def test_a_bad_output_is_refused_before_the_input_is_read(tmp_path, name, cause):
    assert cause in run("reconstruct", "absent.mat", "-o", tmp_path / name).stderr
