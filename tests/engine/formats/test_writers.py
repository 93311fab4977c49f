"""What is written, as other people's programs read it."""

import json
import shutil
import subprocess

import av
import h5py
import nibabel
import numpy as np
import PIL.Image
import pydicom
import pymust
import pytest
import pyuff_ustb
import scipy.io
import scipy.ndimage

import axicon
from axicon.simulation import simulate
from tests.lab import run
from tests.scenes import (
    LINEAR,
    MM,
    WIRES,
    cine_acquisition,
    difference,
    grid_mm,
    make_setup,
    miss,
    points,
    two_wires_acquisition,
)
from tests.volumes import OBLONG, setup_3d

CURVED = axicon.Probe.curved(48, pitch=0.5 * MM, radius=50 * MM, center_frequency=3.5e6)
TIMING = {"sampling_frequency": 20e6, "start_time": 3.3e-6, "pulse_interval": 1e-4}
SETUPS = {
    "plane": make_setup((-7, 0, 11), **TIMING),
    "one wave of I/Q": make_setup((9,), demodulation_frequency=4.8e6, **TIMING),
    "I/Q": make_setup((-7, 11), demodulation_frequency=4.8e6, **TIMING),
    "diverging": axicon.Setup(LINEAR, axicon.diverging_waves(LINEAR, [-0.2, 0.1], 1.0), **TIMING),
    "focused": axicon.Setup(
        LINEAR, axicon.focused_beams(LINEAR, [-2e-3, 3e-3], 0.02, f_number=2), **TIMING
    ),
    "capture": axicon.Setup(
        LINEAR, [axicon.Transmit(np.zeros(64), w) for w in np.eye(64)[::9]], **TIMING
    ),
    "curved": axicon.Setup(CURVED, [axicon.Transmit(np.zeros(48))], **TIMING),
    "matrix": setup_3d(axicon.plane_waves(OBLONG, [(0.1, -0.2)]), **TIMING),
    "inverted": axicon.Setup(LINEAR, axicon.inverted_pairs(make_setup().transmits), **TIMING),
}


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)


@pytest.mark.parametrize("suffix", [".uff", ".hdf5"])
@pytest.mark.parametrize("name", SETUPS)
def test_a_round_trip_keeps_the_samples_and_the_transmits(tmp_path, name, suffix):
    setup, random = SETUPS[name], np.random.default_rng(0)
    values = random.normal(0, 999, (2, 3, len(setup.transmits), setup.probe.n_elements, 40))
    kinds = (
        [np.complex64, complex] if setup.demodulation_frequency else [np.int16, np.int32, "f", "d"]
    )
    for kind in kinds:
        samples = (
            values[0] + 1j * values[1] if setup.demodulation_frequency else values[0]
        ).astype(kind)
        axicon.save(axicon.Acquisition(setup, samples, [0, 0.01, 0.03]), tmp_path / f"a{suffix}")
        back = axicon.load(tmp_path / f"a{suffix}")
        assert np.array_equal(back.samples, samples)
    assert back.frame_times == pytest.approx([0, 0.01, 0.03])
    assert back.setup.probe.positions == pytest.approx(setup.probe.positions, abs=1e-7)
    assert (back.setup.start_time, back.assumptions) == (setup.start_time, ())
    for new, old in zip(back.setup.transmits, setup.transmits, strict=True):
        assert np.array_equal(new.weights, old.weights)
        assert np.abs((new.delays - old.delays) * old.weights).max() < 1e-9


def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    def save(transmits, name):
        setup = axicon.Setup(LINEAR, transmits, sampling_frequency=20e6)
        axicon.save(axicon.Acquisition(setup, np.ones((1, 2, 64, 20))), tmp_path / name)

    (tmp_path / "a.uff").write_text("old")
    with pytest.raises(axicon.InputError, match=r"2 array beams\. Write zea"):
        save(axicon.array_beams(LINEAR, [3000]), "a.uff")
    with pytest.raises(axicon.InputError, match="coded"):
        save(axicon.golay_pairs(LINEAR, make_setup().transmits), "a.h5")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_pyuff_reads_our_uff_and_pymust_finds_the_wires(two_wires, tmp_path, record_property):
    assert run("convert", two_wires, "-o", tmp_path / "a.UFF").returncode == 0
    uff = pyuff_ustb.Uff(str(tmp_path / "a.UFF")).read("channel_data")
    assert np.array_equal(uff.data.T, two_wires_acquisition().samples)
    grid, image = grid_mm((-6, 5), (10, 24), 0.1), 0
    for number, wave in enumerate(uff.sequence):
        assert wave.wavefront == pyuff_ustb.Wavefront.plane
        param = pymust.utils.Param()
        param.fs, param.fc = float(uff.sampling_frequency), float(uff.pulse.center_frequency)
        param.pitch, param.Nelements, param.fnumber = float(uff.probe.pitch), int(uff.probe.N), 1.5
        delays = uff.probe.x * np.sin(wave.source.azimuth) / uff.sound_speed
        param.t0 = np.array([float(uff.initial_time + wave.delay - delays.min())])
        iq = pymust.rf2iq(uff.data[:, :, number, 0].astype(float), param)
        x, z = np.meshgrid(grid.x, grid.z)
        matrix = pymust.dasmtx(iq, x, z, (delays - delays.min())[None], param)
        image = image + (matrix @ iq.ravel("F")).reshape(grid.shape, order="F")
    record_property("figures", (misses := [miss(image, grid, wire) / MM for wire in WIRES]))
    assert max(misses) < 0.11


def test_our_uff_holds_only_what_ustb_s_matlab_reader_takes(tmp_path):
    """It indexes the version as a cell, sets each member as a property, and computes with N."""
    echoes = axicon.Acquisition(SETUPS["plane"], np.ones((2, 3, 64, 20)), [0, 0.01])
    axicon.save(echoes, tmp_path / "a.uff")
    properties = {"sampling_frequency", "initial_time", "sound_speed", "modulation_frequency"}
    properties |= {"sequence", "probe", "data", "PRF", "pulse"}
    with h5py.File(tmp_path / "a.uff", "r+") as file:
        assert file.attrs["version"].tolist() == [b"v1.2.0"]
        assert set(file["channel_data"]) == properties
        assert file["channel_data/probe/N"].dtype.kind == "f"
        file.move("axicon_frame_times", "channel_data/frame_times")  # As in older files.
        del file["channel_data"].attrs["axicon_frame_times"]
    assert axicon.load(tmp_path / "a.uff").frame_times.tolist() == [0, 0.01]


@pytest.fixture(scope="module")
def sinking():
    return axicon.reconstruct(cine_acquisition(), grid_mm((-3, 4), (4, 12), 0.1))


def test_numbers_come_back_exactly(sinking, tmp_path):
    told = []
    for name in ("a.npz", "a.mat", "a.h5"):
        axicon.save(
            sinking, tmp_path / name, progress=lambda done, total: told.append(done / total)
        )
        assert told[-1] == 1
    with np.load(tmp_path / "a.npz") as npz, h5py.File(tmp_path / "a.h5") as hdf5:
        for saved in (npz, hdf5, scipy.io.loadmat(tmp_path / "a.mat", squeeze_me=True)):
            assert np.array_equal(saved["data"], sinking.data)
            assert np.array_equal(saved["z"], sinking.grid.z)
            assert saved["frame_times"][:] == pytest.approx(np.arange(40) * 1e-3)


@pytest.mark.parametrize("name", ["a.nii", "a.NII.GZ"])
def test_nibabel_finds_a_point_by_the_affine(sinking, tmp_path, name):
    axicon.save(sinking, tmp_path / name)
    nifti = nibabel.load((tmp_path / name).rename(tmp_path / name.lower()))
    assert nifti.header.get_zooms() == pytest.approx((0.1, 1, 0.1, 1e-3))
    assert (nifti.header.get_xyzt_units(), nibabel.aff2axcodes(nifti.affine)) == (
        ("mm", "sec"),
        tuple("LIP"),  # Depth runs to the back, which is down in an axial view.
    )
    voxel = np.unravel_index(nifti.get_fdata()[..., 30].argmax(), nifti.shape[:3])
    for affine in (nifti.get_sform(), nifti.get_qform()):
        assert nibabel.affines.apply_affine(affine, voxel) == pytest.approx((-1, -9, 0), abs=0.11)

    grid = axicon.Grid(x=[0, 1e-3, 2e-3], y=[-4e-3, -2e-3], z=[5e-3, 8e-3, 11e-3, 14e-3])
    (data := np.zeros((1, *grid.shape), np.complex64))[0, 3, 0, 1] = 1j
    axicon.save(axicon.Image(data, grid), tmp_path / "b.nii")
    volume = nibabel.load(tmp_path / "b.nii")
    place = nibabel.affines.apply_affine(volume.affine, np.argwhere(volume.get_fdata())[0])
    assert place == pytest.approx((-1, -14, 4))
    assert np.argwhere(volume.get_fdata()).tolist() == [[1, 0, 3]]
    assert np.linalg.det(volume.affine) > 0


def test_a_pngs_rulers_mark_the_wires_place(tmp_path):
    echoes = simulate(make_setup(), points([(5 * MM, 10 * MM)]), n_samples=500)
    axicon.save(axicon.reconstruct(echoes, grid_mm((-2, 8), (3, 14))), tmp_path / "a.png")
    with PIL.Image.open(tmp_path / "a.png") as picture:
        grey, pixel = np.array(picture), 25.4 / picture.info["dpi"][0]
    place = np.argwhere(grey >= grey.max() - 1).mean(axis=0)
    for ticks, first, at, truth in ((grey[:, 36], 4, place[0], 10), (grey[24], -2, place[1], 5)):
        long = np.flatnonzero(ticks[32:]) + 32
        assert np.diff(long) * pixel == pytest.approx(2, abs=0.03)
        assert first + (at - long[0]) * pixel == pytest.approx(truth, abs=0.06)


def test_ffprobe_accepts_the_movie_and_the_wire_sinks_in_it(sinking, tmp_path):
    axicon.save(sinking, file := tmp_path / "a.mp4")
    probed = tool("ffprobe", "-v", "error", "-count_frames", "-show_streams", "-of", "json", file)
    (stream,) = json.loads(probed.stdout)["streams"]
    assert (probed.stderr, stream["codec_name"], stream["pix_fmt"]) == ("", "h264", "yuv420p")
    assert (stream["nb_read_frames"], stream["avg_frame_rate"]) == ("40", "25/1")
    with av.open(file) as movie:
        rows = [
            f.to_ndarray(format="gray")[32:-26, 44:].sum(axis=1).argmax() for f in movie.decode()
        ]
    assert (rows[-1] - rows[0]) * 8.1 / 480 == pytest.approx(3.9, abs=0.15)


def checked_dicom(file):
    report = tool("dciodvfy", file).stderr
    assert "USMultiFrameImage" in report
    assert "Error" not in report, report
    return pydicom.dcmread(file)


def test_the_dicoms_own_calibration_gives_the_disks_size_and_rate(
    recorded, tmp_path, record_property
):
    done = run("reconstruct", recorded("PWI_disk.mat"), "-o", tmp_path / "a.dcm", "--z", 10, 35)
    assert done.returncode == 0, done.stderr
    dicom = checked_dicom(tmp_path / "a.dcm")
    (region,), frames = dicom.SequenceOfUltrasoundRegions, dicom.pixel_array.astype(float)
    assert (region.PhysicalUnitsXDirection, region.PhysicalUnitsYDirection) == (3, 3)
    steps = 10 * np.array([region.PhysicalDeltaY, region.PhysicalDeltaX])
    corner = 10 * np.array(
        [region.ReferencePixelPhysicalValueY, region.ReferencePixelPhysicalValueX]
    )
    smooth = scipy.ndimage.gaussian_filter(10 ** (frames * 3 / 255).mean(axis=0), 0.5 / steps)
    labels = scipy.ndimage.label(smooth > np.percentile(smooth, 80) / 2)[0]
    disk = scipy.ndimage.binary_fill_holes(labels == np.bincount(labels[labels > 0]).argmax())
    middle, diameter = (
        np.argwhere(disk).mean(axis=0),
        2 * np.sqrt(disk.sum() * steps.prod() / np.pi),
    )

    # The turn from the first frame to the last, on rings about the middle.
    turns = np.radians(np.arange(0, 360, 0.25))
    rings = np.array([np.sin(turns), np.cos(turns)])[:, None] * np.linspace(2, 8, 60)[:, None]
    places = middle[:, None, None] + rings / steps[:, None, None]
    spectra = [np.fft.fft(scipy.ndimage.map_coordinates(f, places, order=1)) for f in frames]
    match = sum(
        (later * early.conj()).sum(axis=0)
        for early, later in zip(spectra, spectra[12:], strict=False)
    )
    rate = turns[
        np.fft.ifft(match * (np.abs(np.fft.fftfreq(turns.size)) > 0.005)).real.argmax()
    ] / (12e-3 * dicom.FrameTime)
    record_property("figures", (diameter, corner + middle * steps, dicom.FrameTime, rate))
    assert diameter == pytest.approx(20.8, abs=1)
    assert corner + middle * steps == pytest.approx((22.6, -0.8), abs=0.5)
    assert (dicom.FrameTime, rate) == (0.1, pytest.approx(62, rel=0.1))


def test_colour_flow_and_uneven_times_pass_dciodvfy(rising, sinking, tmp_path):
    done = run("reconstruct", rising, "-o", tmp_path / "a.dcm", "--mode", "color")
    assert done.returncode == 0, done.stderr
    dicom = checked_dicom(tmp_path / "a.dcm")
    assert [region.RegionDataType for region in dicom.SequenceOfUltrasoundRegions] == [1, 2]
    red, _, blue = dicom.pixel_array[:, :, :-84].mean(axis=(0, 1, 2))
    assert red > blue + 5

    uneven = axicon.Image(sinking.data[:3], sinking.grid, frame_times=np.array([0, 1e-3, 1 / 3]))
    axicon.save(uneven, tmp_path / "b.dcm")
    assert checked_dicom(tmp_path / "b.dcm").FrameTimeVector == pytest.approx([0, 1, 332.33333])
    with pytest.raises(axicon.MissingParameterError, match="--pulse-interval"):
        axicon.save(axicon.Image(sinking.data, sinking.grid), tmp_path / "c.dcm")


def test_a_conversion_gives_the_same_image(recorded, tmp_path):
    grid, file = grid_mm((-3, 3), (20, 25)), recorded("zea_iq.hdf5")
    first = axicon.reconstruct(axicon.load(file), grid).data
    for name in ("a.uff", "b.h5"):
        assert run("convert", file, "-o", tmp_path / name).returncode == 0
        file = tmp_path / name
        assert difference(axicon.reconstruct(axicon.load(file), grid).data, first) < -60
    assert "is the input" in run("convert", file, "-o", file).stderr
