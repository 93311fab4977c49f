"""Windows' rules for open files, played on any system. tests/windows meets the real ones."""

import errno
import os
import tempfile

import numpy as np
import pydicom
import pytest

import axicon
from axicon import _files


@pytest.fixture
def lock(monkeypatch):
    """Return a function that makes a call fail so many times, as it does on a file that is open."""
    monkeypatch.setattr(_files, "_OPEN_FILES_ARE_LOCKED", True)

    def lock(name, times):
        call, refusals = getattr(os, name), iter(range(times))

        def locked(path, *others, **options):
            if next(refusals, None) is None:
                return call(path, *others, **options)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

        monkeypatch.setattr(os, name, locked)

    return lock


@pytest.fixture(scope="module")
def image(two_wires):
    return axicon.reconstruct(axicon.load(two_wires, pulse_interval=1e-4))


def test_a_file_is_replaced_once_its_reader_lets_go(lock, tmp_path):
    (path := tmp_path / "chunk").write_bytes(b"old")
    lock("replace", 5)
    _files.write_durably(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"new"]


def test_a_file_and_a_folder_are_deleted_once_their_reader_lets_go(lock, tmp_path):
    (folder := tmp_path / "store" / "samples").mkdir(parents=True)
    for path in (folder / "chunk", tmp_path / "batch"):
        path.touch()
    lock("unlink", 5)
    _files.remove_file(tmp_path / "batch")
    lock("unlink", 5)
    _files.remove_folder(folder.parent)
    assert not list(tmp_path.iterdir())
    _files.remove_file(tmp_path / "batch")
    _files.remove_folder(folder.parent)


def test_an_output_that_stays_open_is_named_and_kept(lock, monkeypatch, image, tmp_path):
    monkeypatch.setattr(_files, "_LOCK_PATIENCE", 0.05)
    (path := tmp_path / "image.png").write_bytes(b"old")
    lock("replace", 10**9)
    with pytest.raises(axicon.FileError, match=r"image\.png: it is open in another program"):
        axicon.save(image, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_other_systems_do_not_wait_for_a_refusal_to_pass(lock, monkeypatch, tmp_path):
    lock("replace", 1)
    monkeypatch.setattr(_files, "_OPEN_FILES_ARE_LOCKED", False)
    with pytest.raises(PermissionError, match="Access is denied"):
        _files.write_durably(tmp_path / "chunk", b"new")


def test_dicom_is_written_with_windows_temporary_file(monkeypatch, image, tmp_path):
    axicon.save(image, usual := tmp_path / "usual.dcm")
    monkeypatch.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)  # As tempfile does.
    axicon.save(image, wrapped := tmp_path / "wrapped.dcm")
    np.testing.assert_array_equal(*(pydicom.dcmread(path).pixel_array for path in (usual, wrapped)))
    assert len(list(tmp_path.iterdir())) == 2
