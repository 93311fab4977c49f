"""What exports say of themselves, by outside readers, and making them again."""

import dataclasses
import hashlib
import json
import os
import pickle
import shutil
import typing

import h5py
import nibabel
import numpy as np
import PIL.Image
import pydicom
import pytest

import axicon
from axicon._formats.provenance.units import UNITS
from axicon._formats.writers.overlay import overlaid
from axicon._motion.options import Mode, Motion
from axicon._motion.shapes import field_axes
from axicon._store.echoes import write_echoes
from tests.engine.formats.test_writers import checked_dicom, tool
from tests.lab import run
from tests.moving import drift
from tests.scenes import MM
from tests.suspect import assert_same_arrays, record_of, save_dead_channel

GRID = axicon.Grid(x=np.linspace(-2 * MM, 2.1 * MM, 14), z=np.linspace(10 * MM, 13 * MM, 23))
PLACE = ("--x", -2, 2, "--z", 10, 13)
GIVEN = {"sound_speed": 1500, "pulse_interval": 2e-4, "time_shift": 1e-7}


def in_mat(file):
    script = f"s = load('{file}'); puts(jsonencode(jsondecode(s.provenance).source.name));"
    assert json.loads(tool("octave", "--no-gui", "-q", "--eval", script).stdout) == "dead.mat"
    return tool("octave", "--no-gui", "-q", "--eval", f"puts(load('{file}').provenance);").stdout


def in_hdf5(file):
    with h5py.File(file) as content:
        assert content["vz"].attrs["unit"] == "m/s"
        return content.attrs["provenance"]


def in_png(file):
    with PIL.Image.open(file) as picture:
        assert "Dead channels:" in picture.text["Warning"]
        return picture.text["provenance"]


def in_mp4(file):
    probed = tool("ffprobe", "-v", "error", "-show_format", "-of", "json", file)
    return json.loads(probed.stdout)["format"]["tags"]["comment"]


def in_dicom(file):
    dicom = checked_dicom(file)
    assert "Dead channels:" in dicom.ImageComments
    return dicom[0x0041, 0x1001].value


def in_nifti(file):
    volume = nibabel.load(file)
    assert volume.get_fdata().min() > 0
    return volume.header.extensions[0].get_content()


READERS = {
    ".npz": lambda file: json.dumps(record_of(file)),
    ".mat": in_mat,
    ".h5": in_hdf5,
    ".png": in_png,
    ".mp4": in_mp4,
    ".dcm": in_dicom,
    ".nii": in_nifti,
    ".nii.gz": in_nifti,
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save_dead_channel(tmp_path_factory.mktemp("subject-7") / "dead.mat")


@pytest.fixture(scope="module")
def maps(file):
    return axicon.map_motion(axicon.load(file, **GIVEN), GRID, mode="color", ensemble=8)


def sha256(file):
    return hashlib.sha256(file.read_bytes()).hexdigest()


def again(source, export, *options, suffix=".npz"):
    output = export.with_name(f"again{suffix}")
    done = run("reconstruct", source, "--recipe", export, "-o", output, *options)
    assert done.returncode == 0, done.stderr
    return output, done.stderr


@pytest.mark.parametrize("suffix", READERS)
def test_every_format_says_how_it_was_made_and_is_made_again(file, maps, tmp_path, suffix):
    axicon.save(maps, export := tmp_path / f"a{suffix}")
    record = json.loads(READERS[suffix](export))
    assert record["axicon_version"] == axicon.__version__
    assert (record["source"]["name"], record["source"]["sha256"]) == ("dead.mat", sha256(file))
    assert record["recipe"]["window"] == pytest.approx(3 * 1500 / 5e6)
    step = pytest.approx(3 * MM / 22)
    assert record["axes"]["z"] == {"start": 10 * MM, "step": step, "count": 23, "unit": "m"}
    assert record["units"].keys() == {"data", "x", "z", "frame_times", *maps.fields}
    assert record["assumptions"] == list(axicon.load(file, **GIVEN).assumptions)
    assert record["warnings"] == list(maps.warnings) != []
    assert b"subject-7" not in export.read_bytes()
    assert axicon.Recipe.read(export).pulse_interval == 2e-4

    axicon.save(maps, expected := tmp_path / "expected.npz")
    output, said = again(file, export)
    assert_same_arrays(output, expected)
    assert "Warning: Dead channels:" in said
    assert "differ" not in said


@pytest.mark.parametrize(
    "make",
    [
        lambda echoes: axicon.reconstruct(echoes),
        lambda echoes: axicon.reconstruct(echoes, GRID, method="das", band=(3e6, 6e6), f_number=2),
        lambda echoes: axicon.reconstruct(echoes, axicon.Grid(x=[1e-3], z=GRID.z), hypr={}),
        lambda echoes: axicon.Recipe(sound_speed=1480, grid={"z_max": 9e-3}).run(echoes),
        lambda echoes: axicon.vector_flow(echoes, GRID, clutter="polynomial", step=2),
    ],
    ids=["defaults", "options", "a line", "a recipe", "vectors"],
)
def test_each_of_the_librarys_calls_is_made_again(file, tmp_path, make):
    image = pickle.loads(pickle.dumps(make(axicon.load(file))))
    axicon.save(image, export := tmp_path / "a.npz")
    assert_same_arrays(again(file, export)[0], export)


def test_a_picked_frame_and_a_pictures_style_are_made_again(file, tmp_path):
    options = ("--mode", "color", "--ensemble", 8, "--clutter", "svd", "--clutter-rank", 2)
    options += ("--frame", 1, "--dynamic-range", 30, "--no-rulers", *PLACE)
    done = run("reconstruct", file, "-o", picture := tmp_path / "a.png", *options)
    assert "The SVD filter's rank is 2:" in done.stdout
    assert again(file, picture, suffix=".png")[0].read_bytes() == picture.read_bytes()
    with np.load(again(file, picture)[0]) as arrays:
        assert arrays["frame_times"] == pytest.approx([12e-4])
    with np.load(again(file, picture, "--ensemble", 10)[0]) as arrays:
        assert len(arrays["data"]) == 2


def test_a_description_is_needed_no_more_and_a_later_one_changes_nothing(tmp_path):
    np.save(bare := tmp_path / "bare.npy", drift(0.0, -0.1, 20).samples[0, 0])
    values = {"sampling_frequency": 20e6, "center_frequency": 5e6, "pitch": 3e-4, "angles": [0]}
    (beside := tmp_path / "bare.json").write_text(json.dumps(values | {"axes": "element,sample"}))
    run("reconstruct", bare, "-o", export := tmp_path / "a.npz", *PLACE)
    beside.write_text('{"time_shift": 2e-6}')
    assert_same_arrays(again(bare, export)[0], export)


def test_another_source_or_version_is_told(file, maps, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(axicon, "__version__", "0.1.9")
        axicon.save(maps, export := tmp_path / "a.h5")
    said = again(save_dead_channel(tmp_path / "dead.mat", 17), export)[1]
    assert "made by Axicon 0.1.9" in said
    assert f"its hash differs from that of 'dead.mat', whose SHA-256 is {sha256(file)}" in said


@pytest.mark.parametrize("suffix", [".npz", ".png", ".dcm", ".nii", ".mp4", ".uff"])
def test_an_export_with_no_recipe_or_cut_off_is_refused_clearly(file, maps, tmp_path, suffix):
    altered = dataclasses.replace(maps, data=2 * maps.data)
    axicon.save(
        axicon.load(file) if suffix == ".uff" else altered, export := tmp_path / f"a{suffix}"
    )
    with pytest.raises(axicon.FileError, match="holds no recipe"):
        axicon.Recipe.read(export)
    export.write_bytes(export.read_bytes()[:400])
    with pytest.raises(axicon.FileError, match=r"cut off|holds no recipe"):
        axicon.Recipe.read(export)


def test_another_programs_file_holds_no_recipe(file, tmp_path):
    done = run("reconstruct", file, "--recipe", file, "-o", tmp_path / "a.npz")
    assert (done.returncode, "dead.mat holds no recipe" in done.stderr) == (1, True)


def test_a_small_file_keeps_the_hash_that_it_was_read_with(file, tmp_path):
    echoes = axicon.load(copy := shutil.copy(file, tmp_path / "copy.mat"))
    save_dead_channel(copy, 17)
    axicon.save(axicon.reconstruct(echoes, GRID), tmp_path / "a.npz")
    assert record_of(tmp_path / "a.npz")["source"]["sha256"] == sha256(file)


def test_a_large_file_is_hashed_at_export_unless_it_has_changed(file, tmp_path, monkeypatch):
    monkeypatch.setattr("axicon._formats.load.SMALL", 0)
    with monkeypatch.context() as patch:
        patch.delattr(hashlib, "file_digest")
        image = axicon.reconstruct(axicon.load(copy := shutil.copy(file, tmp_path / "b.mat")), GRID)
    axicon.save(image, export := tmp_path / "a.npz")
    assert record_of(export)["source"]["sha256"] == sha256(file)
    before = copy.stat()
    copy.write_bytes(file.read_bytes()[:-1] + b"\1")
    os.utime(copy, ns=(before.st_atime_ns, before.st_mtime_ns))
    axicon.save(image, export)
    assert record_of(export)["source"]["sha256"] is None
    assert "cannot be compared" in again(file, export)[1]


def test_a_stores_folder_is_known_by_its_samples(file, tmp_path):
    write_echoes(folder := tmp_path / "echoes.zarr", echoes := axicon.load(file))
    axicon.save(axicon.reconstruct(axicon.load(folder), GRID), export := tmp_path / "a.npz")
    digest = hashlib.sha256(echoes.samples.tobytes()).hexdigest()
    assert record_of(export)["source"]["sha256"] == digest
    assert "differ" not in again(folder, export)[1]


def test_converted_echoes_name_their_source(file, tmp_path):
    axicon.save(axicon.load(file), tmp_path / "a.uff")
    with h5py.File(tmp_path / "a.uff") as content:
        assert json.loads(content.attrs["provenance"])["source"]["sha256"] == sha256(file)


def test_a_dicom_with_no_types_on_its_elements_keeps_its_recipe(maps, tmp_path):
    axicon.save(maps, export := tmp_path / "a.dcm")
    (dicom := pydicom.dcmread(export)).file_meta.TransferSyntaxUID = "1.2.840.10008.1.2"
    dicom.save_as(tmp_path / "b.dcm")
    assert axicon.Recipe.read(tmp_path / "b.dcm") == axicon.Recipe.read(export)


def test_every_field_has_a_unit():
    everything = {"gate": True, "stimulus": True, "clutter": axicon.Clutter(kind="svd")}
    volume = axicon.Grid(x=[0], y=[0], z=[1e-3])
    for mode in typing.get_args(Mode):
        motion = Motion.model_construct(mode=mode, **everything)
        assert field_axes(motion, volume, timed=True).keys() <= UNITS.keys()


def test_a_colour_overlay_shows_the_radial_velocity_or_else_vz():
    fields = {"vz": np.full((4, 4), 0.4), "nyquist": np.array(0.8)}
    grey = PIL.Image.new("L", (40, 40))
    red, _, blue = overlaid(grey, "color", fields).getpixel((20, 20))
    assert blue > 2 * red
    radial = fields | {"radial_velocity": -fields["vz"]}
    red, _, blue = overlaid(grey, "color", radial).getpixel((20, 20))
    assert red > 2 * blue
