"""The check of echoes against their description, on real files and on drawn set-ups."""

import dataclasses
import json

import numpy as np
import pytest

import axicon
from axicon._checks.description import review_description
from axicon.simulation import simulate
from tests.lab import run
from tests.scenes import MM, make_setup, points
from tests.set_ups import misreading
from tests.set_ups.drawing import KINDS, draw
from tests.set_ups.verdicts import judge

IQ = {"axes": "frame,element,sample,iq", "start_time": -1.81e-6}
SPEEDS = {"sampling_frequency": 40e6, "center_frequency": 5e6, "pitch": 0.3048 * MM}
SPEEDS |= {"start_time": 4.1e-6, "angles": [np.radians(-12)], "steering_speed": 1540}
RIGHT = {
    **{name: {} for name in ("PWI_disk.mat", "RFdata1.mat", "contact_notch_aluminium.mat")},
    **{name: {} for name in ("pyuff_rf.uff", "pyuff_iq.uff", "zea_rf.hdf5", "zea_iq.hdf5")},
    **{f"speed_{speed}.mat": SPEEDS | {"sound_speed": speed} for speed in (1539, 1599, 1670)},
    "phantom_cyst_iq.npz": IQ | {"conjugate": True},
    "crossed_tubes.mat": {"start_time": -1.92e-6},
}


@pytest.mark.parametrize("name", RIGHT)
def test_it_says_nothing_of_a_rightly_described_file(recorded, name):
    assert review_description(axicon.load(recorded(name), **RIGHT[name])) == ()


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("RFdata1.mat", {"flip_steering": True}, "with flip_steering (--flip-steering),"),
        ("RFdata1.mat", {"time_zero": "center"}, 'with time_zero="first_element"'),
        ("phantom_cyst_iq.npz", IQ, "with conjugate (--conjugate),"),
        ("pyuff_iq.uff", {"conjugate": True}, "with conjugate (--conjugate),"),
        ("pyuff_rf.uff", {"time_zero": "first_element"}, 'with time_zero="center"'),
    ],
)
def test_images_name_the_option_for_a_misread_file(recorded, name, options, advice):
    echoes = axicon.load(recorded(name), **options)
    first = dataclasses.replace(echoes, samples=echoes.samples[:1])
    assert any(advice in warning for warning in axicon.reconstruct(first).warnings)
    assert advice in review_description(echoes)[0]


def test_info_and_maps_name_it_too(recorded):
    file = recorded("phantom_cyst_iq.npz")
    options = "--axes", IQ["axes"], "--start-time=-1.81"
    assert (
        "Warning         Echoes do not fit their description" in run("info", file, *options).stdout
    )
    assert json.loads(run("info", file, *options, "--conjugate", "--json").stdout)["warnings"] == []
    grid = axicon.Grid(x=[0, 1e-4], z=[0.018, 0.0181])
    maps = axicon.map_motion(axicon.load(file, pulse_interval=1e-3, **IQ), grid, mode="color")
    assert "(--conjugate)" in maps.warnings[0]


@pytest.mark.parametrize("degrees", [(15,), (-12, 12), (-16, 0, 16), (-5, 0, 5)], ids=str)
def test_the_other_clock_is_told_from_another_sound_speed(degrees):
    setup = make_setup(degrees, axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6))
    centred = [axicon.Transmit(one.delays - one.delays.mean()) for one in setup.transmits]
    scene = points(np.array([(-6, 12), (0, 20), (7, 28)]) * MM)
    fired = simulate(
        dataclasses.replace(setup, transmits=centred), scene, n_samples=1000, noise=0.02
    )
    (warning,) = review_description(axicon.Acquisition(setup, fired.samples))
    assert 'with time_zero="center"' in warning
    slow = dataclasses.replace(fired.setup, sound_speed=1400)
    for warning in review_description(axicon.Acquisition(slow, fired.samples)):
        assert "sound speed" in warning


@pytest.mark.parametrize(
    ("kind", "turn", "scene", "faults"),
    [
        (("linear", "square"), 1, "points", misreading.FAULTS),
        (("linear", "square"), 1, "speckle", misreading.FAULTS),
        (("linear", "lines"), 1, "points", ("flip_steering", "conjugate")),
        (("phased", "plane"), 0, "points", ("flip_steering", "time_zero")),
        (("curved", "flash"), 1, "points", ("conjugate",)),
        (("matrix", "plane"), 1, "points", ("conjugate",)),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, tuple) else None,
)
def test_each_fault_gets_its_own_option(kind, turn, scene, faults):
    one = draw(KINDS.index(kind) + turn * len(KINDS))
    echoes = misreading.scene_of(one, scene)
    assert misreading.options_named(misreading.as_described(one, echoes)) == set()
    for fault in faults:
        assert misreading.options_named(misreading.misread(one, echoes, fault)) == {fault}


@pytest.mark.parametrize("tilt", [18, 24])
def test_a_tilted_needle_is_no_wrong_conjugate(tilt):
    """Its echo misses the aperture, and the conjugate's falls within it."""
    probe = axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6)
    setup = make_setup(probe=probe, demodulation_frequency=5e6, sampling_frequency=5e6)
    along, turn = np.linspace(-10, 10, 400) * MM, np.radians(tilt)
    needle = points(np.transpose([along * np.cos(turn), 15 * MM + along * np.sin(turn)]))
    assert review_description(simulate(setup, needle, n_samples=260, noise=0.01)) == ()


@pytest.mark.parametrize("fill", ["noise", "zeros", "NaN"])
@pytest.mark.parametrize("n_samples", [16, 90, 700])
def test_records_with_no_echoes_get_no_advice(fill, n_samples):
    setup = make_setup((-10, 4, 10), demodulation_frequency=5e6, sampling_frequency=5e6)
    noise = np.random.default_rng(0).normal(size=(2, 3, 64, 2 * n_samples)).view(complex)
    samples = noise * {"noise": 1, "zeros": 0, "NaN": np.nan}[fill]
    assert review_description(axicon.Acquisition(setup, samples)) == ()


# One of each probe and scheme, with the ways of sampling in turn.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [n + n % 3 * len(KINDS) for n in range(len(KINDS))])
def test_a_slice_of_the_sweep_of_set_ups(seed, tmp_path):
    verdict = judge(seed, tmp_path)
    assert verdict.is_right or verdict.causes, verdict
    assert set(verdict.causes) <= {"Grating lobes"}, verdict


def test_the_sweep_s_point_between_two_beams_is_warned_of(tmp_path):
    assert judge(53, tmp_path).causes == ["Gap between waves"]
