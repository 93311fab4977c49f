"""MUST-style files, as people save them."""

import h5py
import numpy as np
import pytest

import axicon
from tests.scenes import DEGREES, make_setup, save_must, two_wires_acquisition, two_wires_variables

RF, PARAM = two_wires_variables().values()
DELAYS = np.array([transmit.delays for transmit in make_setup(DEGREES).transmits])


def without(*names):
    return {name: value for name, value in PARAM.items() if name not in names}


def cell(entries):
    array = np.empty((1, len(entries)), object)
    for index, entry in enumerate(entries):
        array[0, index] = entry
    return array


def struct_array(structs):
    return np.array([tuple(s.values()) for s in structs], [(name, object) for name in structs[0]])


def assert_clean(acquisition):
    clean = two_wires_acquisition()
    assert np.array_equal(acquisition.samples, clean.samples)
    assert acquisition.setup.probe == clean.setup.probe
    assert acquisition.setup.sampling_frequency == 20e6
    delays = np.array([transmit.delays for transmit in acquisition.setup.transmits])
    assert delays == pytest.approx(DELAYS, abs=1e-15)


def save_version_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["RF"] = RF.T
        rows = [
            file.create_dataset(f"#refs#/{n}", data=row[:, None]) for n, row in enumerate(DELAYS)
        ]
        file["txdel"] = np.array([[row.ref] for row in rows], h5py.ref_dtype)
        for name, value in without("TXangle").items():
            file[f"param/{name}"] = np.atleast_2d(value).T
        file["param/note"] = np.full((40, 2), 65, np.uint16)
        file["param/note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


VARIANTS = {
    "clean": {"RF": RF, "param": PARAM},
    "doubles": {"RF": RF.astype(float), "param": PARAM},
    "other names": {"data": RF, "P": {name.upper(): value for name, value in PARAM.items()}},
    "loose variables": {"rf": RF, **PARAM},
    "one struct": {"scan": {"RF": RF, **PARAM}},
    "a column of angles": {"RF": RF, "param": PARAM | {"TXangle": PARAM["TXangle"][:, None]}},
    "rows of delays": {"RF": RF, "param": without("TXangle") | {"TXdelay": DELAYS}},
    "columns of delays": {"RF": RF, "param": without("TXangle"), "txdel": DELAYS.T},
    "a cell of delays": {"RF": RF, "param": without("TXangle"), "txdel": cell(DELAYS[:, None])},
    "a struct for each transmit": {
        "RF": RF,
        "param": struct_array([PARAM | {"TXangle": angle} for angle in PARAM["TXangle"]]),
    },
    "the last delays left in param": {
        "RF": RF,
        "param": without("TXangle") | {"TXdelay": DELAYS[-1]},
        "tilt": PARAM["TXangle"],
    },
    "the last delays left loose": {"RF": RF, "param": PARAM, "txdel": DELAYS[-1]},
    "other things' radii": {"RF": RF, "param": PARAM, "radius": 4e-3, "cyst": {"radius": 4e-3}},
    "firings in a row": {"RF": RF.reshape(800, 64, 10, order="F"), "param": PARAM},
    "another axis order": {"RF": RF.swapaxes(0, 1), "param": PARAM},
    "as Python orders it": {"RF": RF.T, "param": PARAM},
    "frames before angles": {"RF": RF.swapaxes(2, 3), "param": PARAM},
    "unsigned": {"RF": (RF + 128).astype(np.uint8), "param": PARAM},
    "a whole workspace": {
        "RF": RF,
        "param": PARAM,
        "c": 3,
        "bmode": np.ones((99, 99)),
        "who": "me",
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, variant):
    assert_clean(axicon.load(save_must(tmp_path / "a.mat", VARIANTS[variant])))


def test_the_content_decides_the_format(tmp_path):
    assert_clean(
        axicon.load(save_must(tmp_path / "é 1.MAT", VARIANTS["clean"], do_compression=True))
    )
    assert_clean(axicon.load(str(save_version_7_3(tmp_path / "no suffix"))))


def test_a_cell_of_records_that_differ_in_length_is_one_frame(tmp_path):
    records = cell([RF[: 800 - 9 * transmit, :, transmit, 0] for transmit in range(5)])
    variables = {"RF": records, "param": PARAM, "I": np.ones((200, 64))}
    samples = axicon.load(save_must(tmp_path / "a.mat", variables)).samples
    assert samples.shape == (1, 5, 64, 800)
    assert np.array_equal(samples[..., :764], two_wires_acquisition().samples[:1, ..., :764])


def test_iq_takes_the_centre_frequency_as_its_mixing_frequency(tmp_path):
    path = save_must(tmp_path / "a.mat", {"IQ": RF * 1j, "param": PARAM})
    assert axicon.load(path).setup.demodulation_frequency == 5e6
    assert axicon.load(path, center_frequency=4e6).setup.demodulation_frequency == 4e6
    assert "mixed with the centre frequency, 5 MHz" in axicon.load(path).assumptions[0]


def test_a_sound_speed_stored_in_other_units_can_be_overruled(tmp_path):
    path = save_must(tmp_path / "a.mat", {"RF": RF, "param": PARAM | {"c": 1.54}})
    assert_clean(axicon.load(path, sound_speed=1540))


@pytest.mark.parametrize(
    ("variables", "note"),
    [
        (VARIANTS["the last delays left in param"], "from tilt, and not from param.TXdelay"),
        ({"RF": RF, "param": PARAM | {"TXangle": 0.1}}, "each of the 10 firings"),
        (
            {"RF": RF[..., 0].swapaxes(1, 2), "param": without("TXangle")},
            "(sample, firing, element)",
        ),
        ({"RF": RF, "param": PARAM | {"radius": 0.05}}, "param.radius is 50 mm"),
    ],
)
def test_a_doubtful_reading_is_noted(tmp_path, variables, note):
    assert note in " ".join(axicon.load(save_must(tmp_path / "a.mat", variables)).assumptions)


def test_keywords_supply_and_overrule(tmp_path):
    path = save_must(tmp_path / "a.mat", {"RF": RF, "param": without("fs", "TXangle")})
    acquisition = axicon.load(
        path, sampling_frequency=20e6, angles=np.radians(DEGREES), sound_speed=1480, start_time=1e-6
    )
    assert_clean(acquisition)  # The delays keep the file's sound speed.
    assert (acquisition.setup.sound_speed, acquisition.setup.start_time) == (1480, 1e-6)


def test_what_was_assumed_is_said(tmp_path, two_wires):
    assert axicon.load(two_wires).assumptions == ()
    path = save_must(tmp_path / "a.mat", {"RF": RF, "param": without("fc", "c", "t0", "TXangle")})
    acquisition = axicon.load(path)
    assert acquisition.setup.probe.center_frequency == pytest.approx(5e6, rel=0.05)
    for word in ("centre frequency", "sound speed", "start time", "unsteered"):
        assert word in " ".join(acquisition.assumptions)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"RF": RF, "param": without("fs")}, "sampling_frequency= .* --sampling-frequency"),
        ({"RF": RF, "param": without("pitch")}, "no pitch.*--pitch"),
        ({"RF": RF, "param": PARAM | {"pitch": 0.3}}, "pitch is 0.3 m.*typed in mm"),
        ({"RF": RF, "param": PARAM | {"fs": 20}}, "typed in MHz"),
        ({"RF": RF, "param": PARAM | {"fs": np.nan}}, "finite sampling frequency"),
        ({"RF": RF, "param": PARAM | {"Nelements": 128}}, "Nelements or its probe is 128"),
        ({"RF": RF, "param": PARAM | {"TXangle": [0, 0.1, 0.2]}}, "disagrees with 3 transmits"),
        ({"RF": RF, "param": PARAM | {"TXangle": np.array(DEGREES)}}, "typed in degrees"),
        ({"RF": RF, "param": PARAM | {"TXdelay": DELAYS[:, :9]}}, "have 64 elements"),
        ({"RF1": RF, "RF2": RF, "param": PARAM}, "RF1, RF2.*--variable"),
        ({"RF": RF, "a": PARAM, "b": PARAM | {"fs": 1e7}}, "different values in a.fs and b.fs"),
        ({"RF": np.ones((2, 300, 800)), "param": PARAM}, "--axes"),
        ({"RF": cell([RF, RF]), "I": RF, "param": PARAM}, "RF is a cell or struct array"),
        (
            {"RF": RF.reshape(800, 64, 10), "param": PARAM, "txdel": DELAYS[:2]},
            "2 in txdel and 5 in param.TXangle.*--angles",
        ),
        ({"param": PARAM}, "no array of echoes"),
    ],
)
def test_a_gap_or_a_contradiction_is_named(tmp_path, variables, cause):
    with pytest.raises(axicon.InputError, match=cause):
        axicon.load(save_must(tmp_path / "a.mat", variables))


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_a_cut_off_file_is_called_so_wherever_it_was_cut(tmp_path, version):
    path = tmp_path / "a.mat"
    if version == "7.3":
        save_version_7_3(path)
    else:
        save_must(path, VARIANTS["clean"], do_compression=version == "7")
    whole = path.read_bytes()
    for size in (3, 100, 128, 131, 200, 600, len(whole) // 2, len(whole) - 60, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(axicon.FileError, match=r"a\.mat.*cut off"):
            axicon.load(path)


def test_other_files_are_told_apart(tmp_path):
    (tmp_path / "empty.mat").touch()
    (tmp_path / "text.mat").write_text("fs = 20e6\n" * 99)
    h5py.File(tmp_path / "other.h5", "w").close()
    causes = {
        "empty.mat": "is empty",
        "text.mat": "not a TOML or JSON description",
        "other.h5": "no array of echoes",
        "absent.mat": "Cannot read",
        ".": "is a folder",
    }
    for name, cause in causes.items():
        with pytest.raises(axicon.FileError, match=cause):
            axicon.load(tmp_path / name)
