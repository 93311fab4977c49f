"""Files of a great many tiny frames: those that only claim them, and those that hold them."""

import json
import shutil

import h5py
import numpy as np
import pytest
import zarr

import axicon
from axicon._store.disk import disk_size
from axicon._store.echoes import size_of_echoes, write_echoes
from tests.tiny_frames import AXES, save_hollow, tiny

MANY = 20_000_000
"""Few enough that no format is refused for its bytes."""


def hollow_out(path):
    """Make every array of seven frames claim many, and hold none."""
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        for name in names:
            if getattr(node := file[name], "shape", ())[:1] == (7,):
                shape, dtype, attributes = node.shape[1:], node.dtype, dict(node.attrs)
                del file[name]
                hollow = file.create_dataset(name, (MANY, *shape), dtype, chunks=(64, *shape))
                hollow.attrs.update(attributes)


def save_as_axicon_does(path):
    axicon.save(tiny(7), path)
    hollow_out(path)


def save_ipasc(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("binary_time_series_data", (2, 16, 1, MANY), "i1", chunks=True)
        file.create_dataset("meta_data/measurement_timestamps", (MANY,), "f8", chunks=True)


def save_matlab(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("RF", (MANY, 1, 2, 16), "i2", chunks=True)
        file["RF"].attrs["MATLAB_class"] = np.bytes_("int16")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_store(path):
    write_echoes(folder := path.with_suffix(".zarr"), tiny(7))
    for described in folder.glob("*/zarr.json"):
        metadata = json.loads(described.read_text())
        metadata["shape"][0] = MANY
        described.write_text(json.dumps(metadata))
    shutil.make_archive(path.with_suffix(""), "zip", folder)


@pytest.mark.parametrize(
    ("name", "save", "options"),
    [
        ("plain.h5", save_hollow, {"axes": AXES}),
        ("firings.h5", save_hollow, {"axes": "transmit,frame,element,sample"}),
        ("elements.h5", save_hollow, {"axes": "element,frame,transmit,sample"}),
        ("a.uff", save_as_axicon_does, {}),
        ("zea.hdf5", save_as_axicon_does, {}),
        ("ipasc.hdf5", save_ipasc, {}),
        ("a.mat", save_matlab, {"axes": "sample,element,transmit,frame"}),
        ("store.zip", save_store, {}),
    ],
)
def test_a_count_that_the_file_cannot_hold_is_refused(tmp_path, name, save, options):
    save(tmp_path / name)
    with pytest.raises(axicon.TooLargeError, match=f"{name} claims [25]0,000,000 .* is 100,000"):
        axicon.load(tmp_path / name, **options)


def test_a_file_that_holds_its_many_frames_opens(tmp_path):
    samples = np.random.default_rng(0).integers(-99, 99, (1_100_000, 1, 2, 16), np.int16)
    np.save(tmp_path / "many.npy", samples)
    values = {"sampling_frequency": 20e6, "center_frequency": 5e6, "pitch": 3e-4, "axes": AXES}
    loaded = axicon.load(tmp_path / "many.npy", **values).samples
    for key in (-1, 1_000_000, slice(-3, None), slice(10, 2, -3), [5, 3]):
        assert np.array_equal(loaded[key], samples[key])


@pytest.mark.parametrize(("n_frames", "n_samples"), [(1, 16), (30_001, 16), (33, 1999), (9, 2048)])
def test_a_store_takes_the_disk_that_was_foretold(tmp_path, n_frames, n_samples):
    write_echoes(store := tmp_path / "e", echoes := tiny(n_frames, n_samples))
    taken = sum(512 * path.stat().st_blocks for path in (store, *store.rglob("*")))
    assert disk_size(store) == pytest.approx(taken, rel=0.01)
    assert 0.99 * taken <= size_of_echoes(echoes) <= 1.01 * taken + 33_000
    assert taken < 1.3 * echoes.samples.nbytes + 80_000
    assert np.array_equal(zarr.open_group(store, mode="r")["samples"][:], echoes.samples)
    assert np.array_equal(
        axicon.load(store).samples[n_frames // 3 :], echoes.samples[n_frames // 3 :]
    )


def test_a_store_whose_frames_share_a_huge_chunk_is_refused(tmp_path):
    """Each frame that is read would cost the whole chunk."""
    write_echoes(store := tmp_path / "e", tiny(7))
    metadata = json.loads((described := store / "samples" / "zarr.json").read_text())
    metadata["chunk_grid"]["configuration"]["chunk_shape"][0] = 10_000_000
    described.write_text(json.dumps(metadata))
    with pytest.raises(axicon.DamagedDataError, match="not as Axicon writes it"):
        axicon.load(store)
