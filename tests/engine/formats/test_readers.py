"""UFF, zea, PICMUS and matrix captures: real files, and made ones."""

import itertools
import shutil

import h5py
import numpy as np
import pytest

import axicon
from tests.files import point_error, save_picmus
from tests.scenes import MM, difference, grid_mm, miss, save_must

FOUR = ("pyuff_rf.uff", "pyuff_iq.uff", "zea_rf.hdf5", "zea_iq.hdf5")
AROUND = grid_mm((-3, 3), (20, 25))


def test_the_four_files_of_one_scene_agree(recorded, record_property):
    """The I/Q holds a narrower band than the RF, at another scale."""
    echoes = [axicon.load(recorded(name)) for name in FOUR]
    images = [axicon.reconstruct(one, AROUND).data[0] for one in echoes]
    misses = [miss(image, AROUND, (0, 22.176 * MM)) for image in images]
    shared = [axicon.reconstruct(one, AROUND, band=(4e6, 6.4e6)).data[0] for one in echoes]
    scaled = [image / np.abs(image).max() for image in shared]
    pairs = [difference(*map(np.abs, pair)) for pair in itertools.combinations(scaled, 2)]
    record_property("figures", (max(misses) / MM, np.round(pairs, 1)))
    assert max(misses) < 0.3 * MM
    assert max(pairs) < -25
    assert difference(images[0], images[2]) < -60
    assert difference(np.abs(images[1]), np.abs(images[3])) < -60


@pytest.mark.parametrize("angles", [None, [-0.2, 0, 0.2]])
def test_the_half_matrix_capture_shows_the_notch_and_the_wall(recorded, angles, record_property):
    echoes = axicon.load(recorded("contact_notch_aluminium.mat"), angles=angles)
    assert echoes.samples.shape == (1, 3 if angles else 64, 64, 750)
    grid = grid_mm((-5, 12), (15, 45), 0.1)
    image = axicon.reconstruct(echoes, grid).envelope[0]
    notch = miss(image, grid, (6.75 * MM, 19.5 * MM), reach=4 * MM)
    wall = abs(grid.z[image[:, 30:70].mean(axis=1).argmax()] - 40.75 * MM)
    record_property("figures", (notch / MM, wall / MM))
    assert max(notch, wall) < 0.5 * MM


def test_a_full_matrix_is_read_as_pairs_or_as_an_array(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(16, 16, 100))
    tx, rx = np.indices((16, 16)).reshape(2, -1) + 1
    array = {"el_xc": np.arange(16) * 5e-4, "centre_freq": 5e6}
    pairs = {"time_data": matrix.reshape(256, -1).T, "tx": tx, "rx": rx, "array": array}
    save_must(file := tmp_path / "a.mat", {"exp_data": pairs | {"time": np.arange(100) / 25e6}})
    with pytest.raises(axicon.MissingParameterError, match="--sound-speed"):
        axicon.load(file)
    np.save(tmp_path / "a.npy", matrix)
    given = {"pitch": 5e-4, "sampling_frequency": 25e6, "center_frequency": 5e6}
    bare = axicon.load(tmp_path / "a.npy", axes="sender,element,sample", sound_speed=6e3, **given)
    listed = axicon.load(file, sound_speed=6e3)
    assert bare.setup == listed.setup
    assert np.array_equal([bare.samples[0], listed.samples[0]], [matrix, matrix])


def test_the_picmus_phantom_says_which_file_is_needed(recorded):
    with pytest.raises(axicon.FileError, match=r"PICMUS phantom .* _dataset_rf\.hdf5"):
        axicon.load(recorded("picmus_phantom_no_channel_data.hdf5"))


@pytest.mark.parametrize("iq", [False, True])
def test_picmus_puts_a_point_in_its_place(tmp_path, iq, record_property):
    file = save_picmus(tmp_path / "a.HDF5", iq)
    record_property("figures", (error := point_error(axicon.load(file))) / MM)
    assert error < 0.11 * MM
    assert point_error(axicon.load(file, flip_steering=True)) > 0.3 * MM
    assert point_error(axicon.load(file, time_shift=1e-6)) > 0.6 * MM


def test_uff_as_matlab_writes_it(recorded, tmp_path):
    """Scalars are (1, 1) float32, a plane wave calls itself spherical, and waves have a delay."""
    clean = axicon.load(file := shutil.copyfile(recorded("pyuff_iq.uff"), tmp_path / "a.uff"))
    with h5py.File(file, "r+") as hdf5:
        hdf5.move("channel_data", "scan 2")
        for number, wave in enumerate(hdf5["scan 2/sequence"].values()):
            del wave["delay"]
            wave["wavefront"][...], wave["delay"] = 1, np.float32([[-1e-6 - number * 2e-7]])
            for part in ("real", "imag"):
                data = hdf5["scan 2/data"][part]
                data[number] = np.roll(data[number], 5 + number)
            turned = hdf5["scan 2/data/real"][number] + 1j * hdf5["scan 2/data/imag"][number]
            turned *= np.exp(-2j * np.pi * 5208300 * (5 + number) * 2e-7)
            hdf5["scan 2/data/real"][number], hdf5["scan 2/data/imag"][number] = (
                turned.real,
                turned.imag,
            )
    images = [axicon.reconstruct(echoes, AROUND).data for echoes in (axicon.load(file), clean)]
    assert difference(*images) < -50
    with h5py.File(file, "r+") as hdf5:
        hdf5.copy("scan 2", "other")
    with pytest.raises(axicon.MissingParameterError, match="other, scan 2"):
        axicon.load(file)
    assert axicon.load(file, variable="/Other").samples.shape == clean.samples.shape


def test_an_old_zea_file_with_a_waveform_and_scrambled_channels(recorded, tmp_path):
    clean, file = axicon.load(recorded("zea_rf.hdf5")), tmp_path / "old.hdf5"
    order = np.random.default_rng(0).permutation(192)
    with h5py.File(recorded("zea_rf.hdf5")) as new, h5py.File(file, "w") as old:
        old["data/raw_data"] = new["tracks/track_0/data/raw_data"][()][:, :, :, order]
        for name, values in new["tracks/track_0/scan"].items():
            old[f"scan/{name}"] = values[()] + (1e-6 if name == "initial_times" else 0)
        old["scan/probe_geometry"] = new["probe/probe_geometry"][()]
        old["scan/rx_aperture_indices"], old["scan/lens_correction"] = np.tile(order, (3, 1)), 2.0
        cycles = (np.arange(600) - 250) / 48
        old["scan/waveforms_two_way/waveform_000"] = np.exp(-(cycles**2)) * np.sin(6.28 * cycles)
    assert "lens is not allowed for" in " ".join(axicon.load(file).assumptions)
    images = [axicon.reconstruct(echoes, AROUND).data for echoes in (axicon.load(file), clean)]
    assert difference(*images) < -50
