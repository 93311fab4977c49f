"""The array store, judged by the `zarr` library."""

import json
import os
import shutil

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis.extra import numpy as st_numpy

import axicon
from axicon._store.array import StoredArray
from axicon._store.echoes import append_echoes, create_echoes, write_echoes
from axicon._store.group import Group
from tests.scenes import flip_a_bit, make_setup, two_wires_acquisition


def noise(dtype="int16", n_frames=5):
    iq = np.dtype(dtype).kind == "c"
    setup = make_setup((-3, 4), demodulation_frequency=5e6 if iq else None, start_time=1e-6 / 3)
    values = np.random.default_rng(0).uniform(0, 100, (n_frames, 2, 64, 20))
    samples = (values * (1 + 2j) if iq else values).astype(dtype)
    return axicon.Acquisition(setup, samples, np.arange(n_frames) / 7, assumptions=["µ is 1."])


@pytest.fixture
def store(tmp_path):
    write_echoes(tmp_path / "echoes.zarr", noise("float64"))  # Each frame has a chunk of its own.
    return tmp_path / "echoes.zarr"


@pytest.mark.parametrize("dtype", ["uint8", "int16", ">i2", "float32", "float64", "complex64"])
def test_plain_zarr_and_load_read_exactly_what_was_stored(tmp_path, dtype):
    written = noise(dtype)
    write_echoes(tmp_path / "e", written)
    plain, loaded = zarr.open_group(tmp_path / "e", mode="r"), axicon.load(tmp_path / "e")
    assert np.array_equal(plain["samples"][:], written.samples)
    assert np.array_equal(plain["frame_times"][:], written.frame_times)
    assert plain.attrs["axicon_format"] == 1
    assert plain.attrs["setup"]["transmits"][1]["delays"] == list(written.setup.transmits[1].delays)
    assert np.array_equal(loaded.samples, written.samples)
    assert (loaded.setup, loaded.assumptions) == (written.setup, written.assumptions)


@pytest.fixture(scope="module")
def chunked(tmp_path_factory):
    values = np.arange(7 * 3 * 2.0).reshape(7, 3, 2)
    path = tmp_path_factory.mktemp("array") / "a"
    array = StoredArray(path, "a", shape=values.shape, dtype=float, axes="fzx", chunk_rows=3)
    array.create().write(0, values[:4])
    array.write(4, values[4:])
    assert np.array_equal(zarr.open_array(path, mode="r")[:], values)
    return array, values


@given(
    st_numpy.basic_indices((7, 3, 2), allow_newaxis=True)
    | st_numpy.integer_array_indices((7, 3))
    | st_numpy.arrays(bool, 7)
)
def test_it_slices_as_numpy_does(chunked, key):
    array, values = chunked
    assert np.array_equal(array[key], values[key])


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (flip_a_bit, "checksum differs"),
        (os.unlink, "is missing"),
        (lambda path: os.truncate(path, 0), "size is wrong"),
        (lambda path: path.write_bytes(bytes(path.stat().st_size)), "checksum differs"),
    ],
)
def test_a_bad_chunk_is_an_error_and_the_others_stay_readable(store, harm, cause):
    harm(store / "samples" / "c.2.0.0.0")
    acquisition = axicon.load(store)
    with pytest.raises(axicon.DamagedDataError, match=f"frame 2 of echoes.zarr .*{cause}"):
        axicon.reconstruct(acquisition)
    assert np.array_equal(acquisition.samples[[0, 1, 3, 4]], noise("float64").samples[[0, 1, 3, 4]])
    assert len(list(Group.open(store, "it").faults())) == 1


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("zarr.json", "1540.0", "1541.0", "checksum differs"),
        ("zarr.json", '"axicon_format": 1', '"axicon_format": 2', "format 2.*Update Axicon"),
        ("zarr.json", "axicon_format", "other", "not one that Axicon wrote"),
        ("zarr.json", "{", "", "damaged"),
        ("samples/zarr.json", "crc32c", "numcodecs.pickle", "not as Axicon writes it"),
        ("samples/zarr.json", "float64", "object", "not as Axicon writes it"),
        ("samples/zarr.json", "    5,", "    6,", "should be 6 frames"),
    ],
)
def test_a_changed_description_is_refused(store, file, old, new, cause):
    (store / file).write_text((store / file).read_text().replace(old, new))
    with pytest.raises(axicon.FileError, match=cause):
        axicon.load(store)


def test_frames_are_synced_before_the_array_claims_them(tmp_path, monkeypatch):
    source, path, synced = noise(), tmp_path / "e", set()
    group = create_echoes(path, source.setup, n_samples=20, dtype="i2", assumptions=(), stamps=())
    sync = os.fsync

    def watch(descriptor):
        sync(descriptor)
        if json.loads((path / "samples/zarr.json").read_text())["shape"][0] == 0:
            synced.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", watch)
    append_echoes(group, samples=source.samples)
    written = [path / "samples", *(path / "samples").iterdir()]
    assert len(written) == 7
    assert {file.stat().st_ino for file in written} <= synced


@pytest.mark.parametrize("name", ["frame_times", "frame_numbers"])
def test_an_old_or_damaged_end_of_a_vector_is_never_read_as_values(tmp_path, name):
    source = noise()
    frames = {
        "samples": source.samples,
        "frame_times": source.frame_times,
        "frame_numbers": np.arange(5),
    }
    group = create_echoes(tmp_path / "e", source.setup, n_samples=20, dtype="i2", assumptions=())

    def append(rows):
        append_echoes(group, **{key: values[rows] for key, values in frames.items()})

    append(slice(0, 2))
    old = (chunk := tmp_path / "e" / name / "c.0").read_bytes()
    append(slice(2, 4))
    chunk.write_bytes(old)
    with pytest.raises(axicon.DamagedDataError, match="no value for frame 2"):
        group[name][:]
    flip_a_bit(chunk)
    append(slice(4, 5))
    assert (group[name][4], len(list(group.faults()))) == (frames[name][4], 1)
    assert np.array_equal(zarr.open_group(tmp_path / "e", mode="r")["samples"][:], source.samples)


@pytest.mark.parametrize("inside", [".", "echoes.zarr"])
def test_a_zipped_store_gives_the_same_image_and_takes_overrides(tmp_path, inside):
    write_echoes(tmp_path / "echoes.zarr", source := two_wires_acquisition())
    root = tmp_path / ("echoes.zarr" if inside == "." else ".")
    archive = shutil.make_archive(tmp_path / "scan", "zip", root, inside)
    image = axicon.reconstruct(axicon.load(archive))
    assert np.array_equal(image.data, axicon.reconstruct(source).data)
    setup = axicon.load(archive, sound_speed=1400, center_frequency=4e6).setup
    assert (setup.sound_speed, setup.probe.center_frequency) == (1400, 4e6)
    assert setup.transmits == source.setup.transmits
    os.truncate(archive, 5000)
    with pytest.raises(axicon.FileError, match="cut off"):
        axicon.load(archive)
