"""Arrays with a description, as people save both."""

import itertools
import json

import h5py
import numpy as np
import pytest

import axicon
from tests import files
from tests.lab import run
from tests.scenes import DEGREES, MM, difference, grid_mm, miss, save_must, two_wires_acquisition

CLEAN = two_wires_acquisition()
SAMPLES = np.asarray(CLEAN.samples)
VALUES = {"sampling_frequency": 20e6, "center_frequency": 5e6, "pitch": 3e-4}
GIVEN = VALUES | {"angles": np.radians(DEGREES)}
TOML = "# No µs\n" + "".join(f"{k} = {v}\n" for k, v in (VALUES | {"degrees": [*DEGREES]}).items())
RAW = 'dtype = ">i2"\nshape = [-1, 5, 64, 800]\noffset = 3\n'


def assert_clean(acquisition):
    assert acquisition.setup == CLEAN.setup
    assert np.array_equal(acquisition.samples, SAMPLES)


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file.create_dataset("run 1/Signals", data=array, compression="gzip")


SAVERS = {
    "a.npy": np.save,
    "fortran.npy": lambda path, array: np.save(path, np.asfortranarray(array)),
    "a.npz": lambda path, array: np.savez_compressed(path, array, note="text"),
    "a.H5": save_hdf5,
    "a.mat": lambda path, array: save_must(path, {"x": array}),
    "unsigned.npy": lambda path, array: np.save(path, (array + 2048).astype(">u2")),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_container_and_axis_order_gives_the_clean_result(tmp_path, name):
    for order in itertools.permutations(range(4)):
        SAVERS[name](tmp_path / name, SAMPLES.transpose(order))
        assert_clean(axicon.load(tmp_path / name, **GIVEN))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["a.toml", "a.bin.JSON"])
def test_a_description_is_found_in_any_encoding(tmp_path, name, encoding):
    (tmp_path / "a.bin").write_bytes(b"abc" + SAMPLES.astype(">i2").tobytes())
    fields = {"Sampling Frequency": 20e6, "centre-frequency": "5e6", "PITCH": 3e-4, "file": "a.bin"}
    fields |= {"degrees": DEGREES, "dtype": ">i2", "shape": [-1, 5, 64, 800], "offset": 3}
    text = f'{TOML}{RAW}file = "a.bin"' if name == "a.toml" else json.dumps(fields, indent=1)
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_clean(axicon.load(tmp_path / "a.bin"))
    assert_clean(axicon.load(tmp_path / name))
    assert axicon.load(tmp_path / name, pitch=2e-4).setup.probe.pitch == 2e-4


def test_parameters_in_the_file_need_no_description(tmp_path):
    np.savez(tmp_path / "a.npz", RF=SAMPLES, Fs=20e6, f0=5e6, pitch=3e-4, angles=GIVEN["angles"])
    (tmp_path / "a.json").write_text('{"mode": "bmode", "sound_speed": 1400}')
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["data"] = SAMPLES
        file["data"].attrs.update(GIVEN)
    assert_clean(axicon.load(tmp_path / "a.npz"))
    assert_clean(axicon.load(tmp_path / "b.h5"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOML, "bare samples.*--dtype"),
        (TOML + 'dtype = "int16"', "--shape"),
        (TOML + RAW.replace("800", "801"), "do not make .* cut off"),
        (TOML + RAW + "pich = 1", r"no field called 'pich'.* in a\.toml"),
        (TOML + RAW + "angles = [0]", "gives 'angles' twice"),
        (TOML + RAW + "probe = 'L7-4'", "its probe is 128"),
        (TOML + RAW + "axes = 'element, sample'", r"is not \(element, sample\)"),
        (TOML + RAW + "axes = 'x, y'", "name element, sample"),
        (TOML.replace("0.0003", "0.3") + RAW, "typed in mm"),
        (TOML.replace("0.0003", "0,3"), r"a\.toml is not a TOML .* line 4"),
        (TOML + RAW.replace(">i2", "object"), "a type such as int16"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_description_is_named(tmp_path, text, cause):
    (tmp_path / "a.bin").write_bytes(b"abc" + SAMPLES.astype(">i2").tobytes())
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(axicon.InputError, match=cause):
        axicon.load(tmp_path / "a.bin")


def test_axes_that_cannot_be_told_are_asked_for(tmp_path):
    np.save(file := tmp_path / "a.npy", np.ones((64, 128, 800), np.int8))
    asked = run("info", file, "--sampling-frequency", 20)
    assert (asked.returncode, asked.stderr.endswith("Supply it with --axes.\n")) == (1, True)
    for more, count in (
        (("--axes", "Channels,frames,samples"), 64),
        (("--probe-model", "l7-4"), 128),
    ):
        told = run(
            "info",
            file,
            "--json",
            "--sampling-frequency",
            20,
            "--center-frequency",
            5,
            "--pitch",
            0.3,
            *more,
        )
        assert json.loads(told.stdout)["n_elements"] == count


def test_real_iq_in_pairs_opens_with_its_sign(recorded):
    file, grid = recorded("phantom_cyst_iq.npz"), grid_mm((-3, 5), (15, 22))
    given = {"axes": "frame,element,sample,iq", "conjugate": True, "start_time": -1.81e-6}
    echoes = axicon.load(file, **given)
    image = axicon.Reconstructor(echoes.setup, grid, n_samples=512)(echoes.samples, frames=slice(1))
    assert miss(image[0], grid, (1.7 * MM, 18.7 * MM)) < 0.15 * MM


def test_a_preset_and_a_focus_describe_diverging_waves(tmp_path):
    np.save(file := tmp_path / "a.npy", SAMPLES[0, 0])
    setup = axicon.load(file, probe="P4-2v", sampling_frequency=11e6, focus=-9.45 * MM).setup
    assert setup.probe == axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=2.72e6)
    (wanted,) = axicon.diverging_waves(setup.probe, [0], np.pi / 2)
    assert setup.transmits[0].delays == pytest.approx(wanted.delays, abs=1e-12)


@pytest.mark.parametrize("form", ["RF", "IQ", "I and Q", "analytic"])
def test_each_form_of_signal_with_a_start_for_each_transmit_gives_one_image(tmp_path, form):
    def image(starts, form):
        times = starts[:, None, None] + np.arange(480) / 20e6
        lags = np.abs(files.X[0] * np.sin(files.ANGLES)) / files.SPEED
        waves = zip(times, lags, files.ANGLES, strict=True)
        analytic = np.array([files.analytic_echo(t - lag, angle) for t, lag, angle in waves])
        iq = analytic * np.exp(-2j * np.pi * 5e6 * times)
        forms = {"RF": {"RF": analytic.real}, "IQ": {"IQ": iq}, "analytic": {"IQ": analytic}}
        echoes = forms.get(form, {"I": iq.real, "Q": iq.imag})
        np.savez(tmp_path / "a.npz", **echoes, **VALUES, t0=starts, angles=files.ANGLES)
        return axicon.reconstruct(axicon.load(tmp_path / "a.npz"), grid_mm((2, 6), (18, 22))).data

    starts = files.LATE + np.array([0.33e-6, 0, 1.07e-6])
    assert difference(image(starts, form), image(np.full(3, files.LATE), "RF")) < -40


@pytest.mark.parametrize(
    ("keyword", "stored"),
    [
        ("sampling_frequency", 20),
        ("center_frequency", 5),
        ("pitch", 0.3),
        ("sound_speed", 1.54),
        ("start_time", 8),
        ("angles", [-1, -0.5, 0, 0.5, 1]),
    ],
)
def test_a_value_saved_in_another_unit_names_the_option_that_settles_it(tmp_path, keyword, stored):
    right = GIVEN | {"sound_speed": 1540, "start_time": 0}
    np.savez(tmp_path / "a.npz", RF=SAMPLES, **right | {keyword: stored})
    with pytest.raises(axicon.MissingParameterError, match=r"a\.npz") as raised:
        axicon.load(tmp_path / "a.npz")
    assert raised.value.keyword == keyword
    assert_clean(axicon.load(tmp_path / "a.npz", **{keyword: right[keyword]}))


@pytest.mark.parametrize("start", [b"# Created by Octave 10.3.0\n# name: RF\n", b"Octave-1-L\0"])
def test_octave_s_own_formats_are_named(tmp_path, start):
    (tmp_path / "a.mat").write_bytes(start + b" 1 2 3\n")
    with pytest.raises(axicon.FileError, match="Save it with -v7"):
        axicon.load(tmp_path / "a.mat")
