"""Maps from the command line, and the options that are refused."""

import numpy as np
import PIL.Image
import pytest

import axicon
from tests.lab import run
from tests.moving import PATCH, causes, drift, save_drift

PLACE = ("--x", -2, 2, "--z", 10, 13)


def test_an_npz_holds_the_true_velocity_and_a_gates_spectrum(rising, tmp_path):
    options = ("--mode", "vector", "--step", 8, "--gate", 0, 11, "--gate-angle", -18.4)
    done = run("reconstruct", rising, "-o", tmp_path / "a.npz", *PLACE, *options)
    with np.load(tmp_path / "a.npz") as file:
        assert f"along the beam is {100 * file['nyquist'].min():.3g} cm/s" in done.stdout
        assert file["nyquist"] == pytest.approx(0.77, rel=0.1)
        assert f"up to {file['max_frequency'][0] / 1e6:.3g} MHz" in done.stdout
        assert file["vx"].shape == file["data"].shape == (11, file["z"].size, file["x"].size)
        assert [
            np.median(file[name][0]) for name in ("vx", "vz", "gate_velocity")
        ] == pytest.approx([0.1, -0.3, -0.316], abs=0.012)
        assert file["frame_times"] == pytest.approx(8e-4 * np.arange(1, 12))


def test_a_png_is_red_where_flow_is_toward_the_probe(rising, tmp_path):
    options = ("--mode", "color", "--box", -2, 0, 10, 13)
    assert (
        run(
            "reconstruct", rising, "-o", tmp_path / "a.png", "--no-rulers", *PLACE, *options
        ).returncode
        == 0
    )
    with PIL.Image.open(tmp_path / "a.png") as picture:
        pixels = np.array(picture.convert("RGB"), int)
    height, width, _ = pixels.shape
    (red, green, blue), outside = pixels[height // 2, [width // 4, -2]]
    assert red > 2 * max(green, blue)
    assert np.ptp(outside) == 0


def test_a_file_with_no_timing_names_the_option_that_gives_it(tmp_path):
    file = save_drift(tmp_path / "untimed.mat", 0.1, -0.3, 16, timed=False)
    command = ("reconstruct", file, "-o", tmp_path / "a.npz", *PLACE, "--mode", "vector")
    refused = run(*command)
    assert refused.returncode != 0
    assert "--pulse-interval" in refused.stderr
    assert run(*command, "--pulse-interval", 200).returncode == 0
    with np.load(tmp_path / "a.npz") as maps:
        assert np.median(maps["vz"]) == pytest.approx(-0.15, rel=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "vector", "ensemble": 17}, "more than the 16"),
        ({"mode": "vector", "ensemble": 1}, "ensemble"),
        ({"mode": "vector", "search": 1e-3}, "takes no search"),
        ({"mode": "bmode"}, "makes no maps"),
        ({"mode": "spectral", "ensemble": 16}, "needs a gate"),
        ({"mode": "color", "gate": {"x": 0.0, "z": 0.05}}, "gate"),
        ({"mode": "color", "gate": {"x": 0.0, "z": 0.012, "angle": 60}}, "±90°"),
        ({"mode": "color", "gate": {"x": 0.0, "z": 0.012, "angle": 1.55}}, "±85°"),
        ({"mode": "color", "box": {"z_min": 0.05}}, "box"),
        ({"mode": "color", "ensemble": 4, "clutter": "polynomial"}, "leaves too little"),
        ({"mode": "color", "clutter": {"kind": "highpass", "cutoff": 6000}}, "below 5000 Hz"),
        ({"mode": "color", "clutter": {"kind": "svd", "order": 2}}, "has no order"),
        ({"mode": "functional"}, "needs a stimulus"),
        ({"mode": "functional", "ensemble": 4, "stimulus": {"duration": 9}}, "stimulus"),
        ({"mode": "color", "window": 4}, "window"),
    ],
)
def test_options_that_cannot_work_are_refused_with_the_cause(options, cause):
    with pytest.raises(axicon.InputError, match=cause):
        axicon.map_motion(drift(0.0, 0.1), PATCH, **options)


@pytest.mark.parametrize(
    ("options", "field", "count"),
    [
        (("--mode", "power"), "power", 6),
        (("--ensemble", 4), "vz", 24),
        (("--mode", "bmode"), "data", 96),
    ],
)
def test_an_export_is_made_again_in_another_mode_or_ensemble(
    rising, tmp_path, options, field, count
):
    first, again = tmp_path / "a.npz", tmp_path / "b.npz"
    run("reconstruct", rising, "-o", first, *PLACE, "--mode", "color", "--ensemble", 8)
    done = run("reconstruct", rising, "-o", again, "--recipe", first, *options)
    assert done.returncode == 0, done.stderr
    with np.load(again) as file:
        assert len(file[field]) == count


@pytest.mark.parametrize("mode", ["color", "power", "vector", "tracking", "spectral"])
@pytest.mark.parametrize(("x", "z"), [(0, 0), (15e-3, 6e-3), (0, 42e-3)], ids=str)
def test_a_point_with_no_echoes_of_its_own_gets_no_warning_about_its_motion(mode, x, z):
    gate = {"gate": {"x": x, "z": z}, "ensemble": 16} if mode == "spectral" else {}
    maps = axicon.map_motion(drift(0.08, -0.06), axicon.Grid(x=[x], z=[z]), mode=mode, **gate)
    assert "Aliasing" not in causes(maps)
    assert ("Grid beyond the record" in causes(maps)) == ((x, z) != (0, 0))
