"""Cut, corrupt, oversized and outward-pointing files."""

import io
import pickle
import signal
import struct
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import axicon
from axicon._store.echoes import write_echoes
from tests.files import save_picmus, save_workspace, verasonics
from tests.lab import Process, eventually
from tests.scenes import make_setup, save_must

SAMPLES = np.random.default_rng(0).integers(-99, 99, (3, 2, 64, 70)).astype(np.int16)
PARAM = {"fs": 20e6, "fc": 5e6, "pitch": 3e-4, "angles": np.array([0, 0.1]), "Nelements": 64}
TINY = axicon.Acquisition(make_setup((0, 5)), SAMPLES)


def save_store(path):
    write_echoes(folder := path.with_suffix(".zarr"), TINY)
    with zipfile.ZipFile(path, "w") as archive:
        for inner in sorted(folder.rglob("*")):
            archive.write(inner, inner.relative_to(folder))


def save_plain(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("rf", data=SAMPLES, compression="gzip").attrs.update(PARAM)


def save_capture(path):
    tx, rx = np.triu_indices(4)
    pairs = {"time_data": SAMPLES[0, 0, :10].T, "tx": tx + 1, "rx": rx + 1, "ph_velocity": 6300}
    save_must(path, {"exp_data": pairs | {"array": {"el_xc": np.arange(4) * 1e-3}} | PARAM})


def save_described(path):
    np.save(path.with_name("b.npy"), SAMPLES)
    path.write_text('file = "b.npy"\nsampling_frequency = 2e7\nprobe = "P4-2v"\ndegrees = [0, 5]\n')


FORMATS = {
    "a.uff": lambda path: axicon.save(TINY, path),
    "zea.hdf5": lambda path: axicon.save(TINY, path),
    "picmus.hdf5": lambda path: save_picmus(path, iq=True),
    "plain.h5": save_plain,
    **{
        f"verasonics {v}.mat": lambda path, v=v: save_workspace(path, verasonics("BS50BW"), v)
        for v in ("6", "7", "7.3")
    },
    "must.mat": lambda path: save_must(path, {"RF": SAMPLES.T, "param": PARAM}),
    "capture.mat": save_capture,
    "a.npz": lambda path: np.savez_compressed(path, rf=SAMPLES, **PARAM),
    "a.npy": lambda path: np.save(path, SAMPLES),
    "a.zip": save_store,
    "a.toml": save_described,
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_or_corrupt_file_converts_or_gives_one_error(tmp_path, name):
    FORMATS[name](path := tmp_path / name)
    whole = path.read_bytes()
    options = (
        {"sampling_frequency": 2e7, "probe": "P4-2v", "angles": [0, 0.1]} if name == "a.npy" else {}
    )
    clean = np.asarray(axicon.load(path, **options).samples)
    (out := tmp_path / "out").mkdir()
    places = st.integers(0, len(whole) - 1)
    places |= st.integers(0, min(len(whole) - 1, 3000)) | st.integers(
        max(len(whole) - 3000, 0), len(whole) - 1
    )
    damage = st.lists(st.tuples(places, st.binary(min_size=1, max_size=4)), min_size=1, max_size=6)

    @settings(max_examples=25)
    @given(places | damage)
    def check(change):
        data = bytearray(whole[:change] if isinstance(change, int) else whole)
        for place, others in [] if isinstance(change, int) else change:
            data[place : place + len(others)] = others
        path.unlink()
        path.write_bytes(data)
        try:
            axicon.save(echoes := axicon.load(path, **options), out / "a.hdf5")
        except axicon.InputError as error:
            assert len(str(error).splitlines()) == 1  # noqa: PT017
        else:
            if isinstance(change, int) and name != "a.toml":
                assert np.array_equal(np.ravel(echoes.samples), clean.ravel())
            (out / "a.hdf5").unlink()
        assert list(out.iterdir()) == []

    check()


def test_damage_deep_in_a_large_file_leaves_no_output(tmp_path):
    samples = np.broadcast_to(SAMPLES[:1].repeat(100, axis=3), (25, 2, 64, 7000))
    axicon.save(axicon.Acquisition(TINY.setup, samples), file := tmp_path / "a.uff")
    with file.open("r+b") as stream:
        stream.seek(70_000_000)
        stream.write(b"damage")
    echoes = axicon.load(file)
    assert np.array_equal(echoes.samples[24, 1, ::2], samples[24, 1, ::2])
    with pytest.raises(axicon.FileError, match=r"a\.uff is cut off or damaged"):
        axicon.save(echoes, tmp_path / "b.hdf5")
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_a_conversion_that_is_told_to_stop_leaves_nothing(tmp_path):
    with h5py.File(file := tmp_path / "a.h5", "w") as hdf5:
        hdf5.create_dataset("RF", (200, 2, 64, 40_000), np.int16).attrs.update(PARAM)
    with Process("convert", file, "-o", tmp_path / "a.uff") as converting:
        eventually(lambda: list(tmp_path.glob(".*.partial")))
        converting.process.terminate()
        assert converting.process.wait(60) == 128 + signal.SIGTERM
        assert "Traceback" not in converting.output
    assert list(tmp_path.iterdir()) == [file]


def test_a_file_that_would_unpack_past_the_limit_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rf", (10**6, 128, 2048), np.int16, chunks=(1, 128, 2048))
    packed = zlib.compress(struct.pack("<II", 14, 3_000_000_000) + bytes(999))
    header = b"MATLAB 5.0".ljust(124) + b"\x00\x01IM"
    (tmp_path / "a.mat").write_bytes(header + 2 * (struct.pack("<II", 15, len(packed)) + packed))
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rf.npy", bytes(999))
        archive.filelist[0].file_size = 10**11
    for path in tmp_path.iterdir():
        with pytest.raises(axicon.TooLargeError, match=r"would unpack to .* limit is 4 GB"):
            axicon.load(path)


def test_pickles_are_refused(tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(SAMPLES))
    np.save(tmp_path / "a.npy", np.array([{"rf": SAMPLES}]))
    np.savez(tmp_path / "a.npz", rf=SAMPLES, param=PARAM)
    for path in tmp_path.iterdir():
        with pytest.raises(axicon.FileError, match="pickle, which is refused"):
            axicon.load(path)


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_hdf5_that_reaches_another_file_is_refused(tmp_path, way):
    save_plain(other := tmp_path / "other.h5")
    with h5py.File(save_picmus(path := tmp_path / "a.h5"), "r+") as file:
        del (data := file["US/US_DATASET0000/data"])["real"]
        if way == "storage":
            data.create_dataset("real", (3, 64, 20), "i1", external=[(other, 0, 3840)])
        elif way == "virtual":
            layout = h5py.VirtualLayout(SAMPLES.shape, SAMPLES.dtype)
            layout[:] = h5py.VirtualSource(other, "rf", SAMPLES.shape)
            data.create_virtual_dataset("real", layout)
        else:
            file["out"] = h5py.ExternalLink(other, "/")
            data["real"] = (
                h5py.ExternalLink(other, "rf") if way == "link" else h5py.SoftLink("/out/rf")
            )
    with pytest.raises(axicon.FileError, match="in another file, and such links are refused"):
        axicon.load(path)


@pytest.mark.parametrize("name", ["../rf.npy", "/rf.npy", "a\\..\\..\\rf.npy", "C:/rf.npy"])
def test_a_path_that_leaves_its_archive_or_its_folder_is_refused(tmp_path, name):
    np.save(stream := io.BytesIO(), SAMPLES)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr(name, stream.getvalue())
    with pytest.raises(axicon.FileError, match="leaves the archive"):
        axicon.load(tmp_path / "a.npz")
    (tmp_path / "b.toml").write_text(f"file = '{name}'")
    with pytest.raises(axicon.FileError, match="names no file beside it"):
        axicon.load(tmp_path / "b.toml")
