"""Conventions, and the errors that bad values get."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest

import axicon
import axicon.measure
import axicon.simulation
import axicon_client
import axicon_station
from tests.scenes import LINEAR, MM, grid_mm, make_setup

SETUP = make_setup([-5, 5])
ZEROS = np.zeros((1, 2, 64, 100), np.int16)
SILENCE = axicon.Acquisition(SETUP, ZEROS)


@pytest.mark.parametrize(
    ("package", "names"),
    [
        (
            axicon,
            "Acquisition AxiconError Box Clutter DamagedDataError DiskFullError FileError Gate "
            "Grid Image InputError Mapper Maps MissingParameterError Probe Recipe Reconstructor "
            "Region Setup Stimulus TooLargeError Transmit load map_motion plane_waves reconstruct "
            "save vector_flow CMode Code Hypr array_beams chirps diverging_waves focused_beams "
            "golay_pairs hypr inverted_pairs",
        ),
        (
            axicon.simulation,
            "ATS539_DISKS ATS539_WIRES Activation Compression Disk MatrixCapture MovingPhantom "
            "Phantom RotatingDisk ShearWave Vessel Block Bolus Helix ats539 simulate",
        ),
        (
            axicon_client,
            "AccessError Accounts AuditEntry BinItem Client Control Frame Group Invitation Job "
            "JobError Key Limits Member Measurement Note Plan Preset Recorder Recording Result "
            "Status Scanner ScannerOfflineError ServerError Settings Study StudySummary "
            "UnreachableError User WaitTimeoutError",
        ),
        (axicon_station, "Capabilities Driver Echoes Part Program ScannerLostError Sweep"),
        (axicon.measure, "UNITS Shape figures m_mode profile"),
    ],
)
def test_the_public_names(package, names):
    visible = {name for name in vars(package) if not name.startswith("_")} - {
        "contract",
        "measure",
        "simulation",
    }
    assert visible == set(package.__all__) == set(names.split())


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from axicon._cli.app import build;"
        "build()(['--help'], standalone_mode=False);"
        "print('loaded:', *{'numba', 'dask', 'fastapi', 'h5py', 'pyfftw', 'sqlalchemy'}"
        " & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert result.stdout.splitlines()[-1] == b"loaded:"


def test_elements_run_toward_positive_x_with_x_fastest():
    matrix = axicon.Probe.matrix(n_x=3, n_y=2, pitch=1 * MM, center_frequency=2e6)
    expected = [(x, y, 0) for y in (-0.5, 0.5) for x in (-1, 0, 1)]
    assert matrix.positions == pytest.approx(np.array(expected) * MM)


def test_a_curved_array_falls_back_from_its_apex():
    probe = axicon.Probe.curved(n_elements=3, pitch=10 * MM, radius=20 * MM, center_frequency=2e6)
    x, z = 20 * np.sin(0.5), 20 * (np.cos(0.5) - 1)
    assert probe.positions == pytest.approx(np.array([(-x, 0, z), (0, 0, 0), (x, 0, z)]) * MM)


def test_a_positive_angle_fires_the_first_element_first():
    right, left = axicon.plane_waves(LINEAR, np.radians([30, -30]), sound_speed=1500.0)
    assert right.delays == pytest.approx(np.arange(64) * 0.1e-6)
    assert left.delays == pytest.approx(right.delays[::-1])
    assert (right.weights == 1).all()


def test_values_are_frozen_and_survive_pickling():
    delays = np.zeros(4)
    transmit = axicon.Transmit(delays=delays)
    delays[0] = 1
    assert not transmit.delays.any()
    with pytest.raises(dataclasses.FrozenInstanceError):
        SETUP.sound_speed = 1500
    for value in (SETUP, grid_mm((0, 1), (0, 1)), axicon.Recipe(f_number=2)):
        assert pickle.loads(pickle.dumps(value)) == value


def with_transmit(delays, weights=None):
    setup = dataclasses.replace(SETUP, transmits=[axicon.Transmit(delays, weights)])
    return axicon.Reconstructor(setup, n_samples=100)


def linear(**options):
    return axicon.Probe.linear(
        **{"n_elements": 8, "pitch": 3e-4, "center_frequency": 5e6} | options
    )


MATRIX = axicon.Probe.matrix(8, 8, pitch=0.3e-3, center_frequency=5e6)
HUGE = {"x": np.linspace(-0.1, 0.1, 400_000), "z": np.linspace(0, 0.2, 400_000)}

BAD = {
    r"pitch is 0.3 m.*typed in mm": lambda: linear(pitch=0.3),
    r"center_frequency is 5 Hz.*MHz": lambda: linear(center_frequency=5),
    r"pitch must be finite": lambda: linear(pitch=np.nan),
    r"pitch must be a number": lambda: linear(pitch="0.3"),
    r"number of elements must be a whole": lambda: linear(n_elements=7.5),
    r"typed in degrees": lambda: axicon.plane_waves(LINEAR, [-16, 16]),
    r"largest delay.*µs": lambda: axicon.Transmit([0, 1.5]),
    r"2 delays but 3 weights": lambda: axicon.Transmit([0, 0], [1, 1, 1]),
    r"sampling_frequency is 20 Hz": lambda: make_setup(sampling_frequency=20),
    r"sound_speed is 1.54 m/s": lambda: make_setup(sound_speed=1.54),
    r"start_time is 10 s": lambda: make_setup(start_time=10),
    r"3 delays, but the probe has 64": lambda: with_transmit([0, 0, 0]),
    r"shape is \(2, 64, 100\)": lambda: axicon.Acquisition(SETUP, ZEROS[0]),
    r"set-up has 2 transmits": lambda: axicon.Acquisition(SETUP, ZEROS[:, :1]),
    r"probe has 64 elements": lambda: axicon.Acquisition(SETUP, ZEROS.swapaxes(2, 3)),
    r"At least one frame": lambda: axicon.Acquisition(SETUP, ZEROS[:0]),
    r"no demodulation_frequency": lambda: axicon.Acquisition(SETUP, ZEROS * 1j),
    r"2 frame_times for 1 frames": lambda: axicon.Acquisition(SETUP, ZEROS, [0, 1]),
    r"planned for n_samples=99": lambda: axicon.Reconstructor(SETUP, n_samples=99)(ZEROS),
    r"x must be evenly spaced": lambda: axicon.Grid(x=[0, 1e-3, 3e-3], z=[0]),
    r"z must rise": lambda: axicon.Grid(x=[0], z=[2e-3, 1e-3]),
    r"farthest z.*typed in mm": lambda: axicon.Grid(x=[0], z=[5, 50]),
    r"GB of memory.*coarser grid": lambda: axicon.reconstruct(SILENCE, axicon.Grid(**HUGE)),
    r"too many for memory": lambda: axicon.Recipe(grid={"dx": 1e-12}).run(SILENCE),
    r"no y axis": lambda: axicon.reconstruct(SILENCE, axicon.Grid(x=[0], y=[0], z=[0])),
    r"method must be one of fourier, das": lambda: axicon.reconstruct(SILENCE, method="fk"),
    r"apodization must be one of": lambda: axicon.reconstruct(SILENCE, apodization="box"),
    r"f_number must be from 0": lambda: axicon.reconstruct(SILENCE, f_number=-1),
    r"axicon.load reads one": lambda: axicon.reconstruct("scan.mat"),
    r"pair is incomplete": lambda: with_transmit(np.zeros(64), np.cos(np.arange(64))),
    r"slower than sound": lambda: with_transmit(np.arange(64) * 1e-6),
    r"needs a y axis": lambda: axicon.Reconstructor(
        make_setup(probe=MATRIX), axicon.Grid(x=[0], z=[0]), n_samples=99
    ),
    r"aliased": lambda: axicon.Reconstructor(make_setup(sampling_frequency=10e6), n_samples=99),
    r"before the array fires": lambda: axicon.Reconstructor(
        make_setup(start_time=-1e-3), n_samples=99
    ),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_names_its_cause(cause):
    with pytest.raises(axicon.InputError, match=cause):
        BAD[cause]()
