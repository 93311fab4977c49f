"""What Verasonics records hold: the sound speed, polarity, sums and the parts of a buffer."""

import dataclasses
import re

import numpy as np
import pytest

import axicon
from axicon._methods.scheme import recognise
from tests import files
from tests.files import save_workspace, verasonics
from tests.scenes import MM
from tests.verasonics_scripts import (
    add_up,
    depth_error,
    duplex,
    echo,
    intervals,
    load_workspace,
    loop,
    notes,
)


def test_the_sound_speed_slider_changes_the_medium_alone(script):
    script.event(script.transmit(), script.record(echo(speed=1400)))
    plain = [script.load(**given).setup for given in ({}, {"angles": [0.2]})]
    script.parameters["speedCorrectionFactor"] = 1.1
    echoes = script.load()
    assert echoes.setup.sound_speed == pytest.approx(1400)
    assert "1400 m/s" in notes(echoes)
    assert depth_error(echoes) < 0.06 * MM
    assert script.load(angles=[0.2]).setup.transmits == plain[1].transmits
    given = script.load(sound_speed=1540)
    assert (given.setup, given.assumptions) == (plain[0], ())
    script.parameters["speedCorrectionFactor"] = 0
    assert (script.load().setup, "not applied" in notes(script.load())) == (plain[0], True)


def test_the_slider_leaves_wavelengths_and_the_lens_alone(tmp_path):
    clean = load_workspace(tmp_path, workspace := verasonics(units="wavelengths"))
    workspace["Resource"][0]["Parameters"][0]["speedCorrectionFactor"] = 1.1
    moved = load_workspace(tmp_path, workspace).setup
    assert dataclasses.replace(moved, sound_speed=files.SPEED) == clean.setup


def states(sign):
    return np.array([[0, 1], [sign, 8], [10, 4], [-sign, 8], [20, 1], [30, 0]])


def envelope(sign):
    return {"envFrequency": np.full(3, 4.0), "envPulseWidth": sign * np.array([0.3, 0.6, 0.3])}


@pytest.mark.parametrize(
    "waveform",
    [
        lambda sign: {"polarity": sign},
        lambda sign: {"type": "parametric", "Parameters": np.tile([5, 1, 2, sign], (64, 1))},
        lambda sign: {"type": "envelope", **envelope(sign)},
        lambda sign: {"type": "states", "States": states(-sign)},
        lambda sign: {"type": "sampled", "TriLvlWvfm": sign * np.array([0.0, 1, 1, 0, -1])},
    ],
)
def test_polarity_is_the_sign_of_the_weights(script, waveform):
    for sign in (1, -1):
        script.event(script.transmit(**waveform(sign)), script.record())
    setup = script.load().setup
    assert [set(transmit.weights) for transmit in setup.transmits] == [{1}, {-1}]
    assert recognise(setup).inverted


def test_each_element_may_have_its_own_polarity(script):
    rows = np.tile([5.0, 0.67, 2, 1], (files.COUNT, 1))
    rows[::2, 3] = -1
    script.event(script.transmit(type="parametric", Parameters=rows), script.record())
    assert np.array_equal(script.load().setup.transmits[0].weights, rows[:, 3])


def test_inverted_pulses_in_records_of_their_own_give_the_harmonic(script):
    nearer = np.roll(echo(4e6), -80, axis=1)
    for sign in (1, -1):
        script.event(script.transmit(4, sign), script.record(sign * nearer + echo(8e6) / 10))
    assert depth_error(echoes := script.load()) < 0.06 * MM
    assert (echoes.processing, echoes.assumptions) == ({}, ())


@pytest.mark.parametrize("second", [{"polarity": -1}, {"weights": -1.0}])
def test_inverted_pulses_that_the_scanner_added_give_the_harmonic(script, second):
    pair = (script.transmit(4), {}), (script.transmit(4, **second), {})
    for _ in range(2):
        add_up(script, *pair, rows=echo(8e6) + np.roll(echo(4e6), -80, axis=1) / 10)
    echoes = script.load()
    assert (echoes.processing, echoes.setup.probe.center_frequency) == ({"harmonic": "filter"}, 4e6)
    assert (echoes.samples.shape[:2], intervals(echoes)) == ((2, 1), [200])
    assert "second harmonic at 8 MHz is imaged" in notes(echoes)
    assert depth_error(echoes) < 0.06 * MM < depth_error(echoes, harmonic="off")
    assert script.load(center_frequency=8e6).processing == {}


@pytest.mark.parametrize(
    ("summed", "mode", "tuned", "default", "words"),
    [
        (True, "BS100BW", 8, "filter", "is imaged"),
        (True, "NS200BW", 4, None, "do not hold the second harmonic"),
        (True, "BS67BW", 8, None, "give 8 MHz as center_frequency"),
        (False, "BS100BW", 8, "filter", "twice the transmit frequency"),
        (False, "NS200BW", 8, None, 'use harmonic "filter"'),
    ],
)
def test_the_harmonic_is_the_default_only_where_it_can_be_meant(
    script, summed, mode, tuned, default, words
):
    pair = [(script.transmit(4, sign), {}) for sign in (1, -1)[: 1 + summed]]
    add_up(script, *pair, sampleMode=mode, demodFrequency=tuned, decimSampleRate=4 * tuned)
    echoes = script.load()
    assert (echoes.processing.get("harmonic"), words in notes(echoes)) == (default, True)


def test_like_pulses_that_a_loop_adds_are_counted_and_timed(script):
    tx = script.transmit()
    for _ in range(2):
        script.event(tx, script.record(), timeToNextAcq=100)
        loop(script, 63, lambda: script.event(tx, script.record(mode=1), timeToNextAcq=100))
    echoes = script.load()
    assert (intervals(echoes), echoes.processing) == ([6400], {})
    assert "added 64 like firings" in notes(echoes)


LEFT = 1.0 * (files.X < 0)


def test_apertures_that_the_scanner_added_are_joined(script):
    whole = script.transmit()
    add_up(script, (whole, {"Apod": LEFT}), (whole, {"Apod": 1 - LEFT}))
    add_up(script, *((script.transmit(weights=half, tilt=0.1), {}) for half in (LEFT, 1 - LEFT)))
    echoes = script.load()
    assert echoes.samples[0].all()
    assert all((transmit.weights == 1).all() for transmit in echoes.setup.transmits)
    assert "different apertures" in notes(echoes)


@pytest.mark.parametrize("scheme", ["elements", "duty", "unlike"])
def test_other_sums_are_named(script, scheme):
    odd, minus = np.arange(files.COUNT) % 2.0, {"Apod": -np.ones(files.COUNT)}
    others = {
        "elements": [({"weights": odd}, minus), ({"weights": 1 - odd}, minus)],
        "duty": 2 * [({"on": 1 / 3, "polarity": -1}, {})],
        "unlike": [({"tilt": 0.1}, {})],
    }[scheme]
    add_up(script, (script.transmit(on=1), {}), *((script.transmit(**t), r) for t, r in others))
    echoes = script.load()
    assert ("are misplaced" if scheme == "unlike" else "amplitude modulation") in notes(echoes)
    assert (echoes.processing, set(echoes.setup.transmits[0].weights)) == ({}, {1})


@pytest.mark.parametrize("differs", [{"sampleMode": "BS100BW"}, {"megahertz": 4.0}, {}], ids=str)
def test_each_part_of_a_mixed_buffer_opens_with_its_own_timing(script, differs):
    duplex(script, **differs, demodFrequency=5)
    listed = r"bmode \(3 records of a sweep.*doppler \(4 records of an ensemble"
    if "sampleMode" in differs:
        with pytest.raises(axicon.MissingParameterError, match=f"{listed}.*--variable"):
            script.load()
    else:
        assert script.load().samples.shape[:2] == (2, 7)
        assert re.search(f"{listed}.*variable", notes(script.load()))
    bmode, doppler = (script.load(variable=name) for name in ("B-mode", "doppler"))
    assert (bmode.samples.shape[:2], intervals(bmode)) == ((2, 3), [4000])
    assert intervals(doppler) == [250, 250, 250, 3250, 250, 250, 250]
    assert doppler.setup.pulse_interval == pytest.approx(250e-6)
    assert doppler.setup.probe.center_frequency == 1e6 * differs.get("megahertz", 5)
    assert bmode.assumptions == doppler.assumptions == ()
    with pytest.raises(axicon.MissingParameterError, match=f"no 'flow', only {listed}"):
        script.load(variable="flow")


def test_a_part_opens_beside_one_that_cannot_be_read_and_among_several_buffers(script, tmp_path):
    duplex(script, sampleMode="NS200BWI")
    workspace = script.workspace()
    file = save_workspace(tmp_path / "b.mat", workspace | {"RcvData": 2 * workspace["RcvData"]})
    with pytest.raises(axicon.MissingParameterError, match=r"1:bmode .* 1:doppler"):
        axicon.load(file, variable="1")
    for name in ("1:bmode", "RcvData{1}:bmode"):
        assert axicon.load(file, variable=name).samples.shape[:2] == (2, 3)
    with pytest.raises(axicon.FileError, match="mode 'NS200BWI'"):
        axicon.load(file, variable="1:doppler")


@pytest.mark.parametrize("has_transmit", [True, False])
def test_photoacoustic_echoes_pass_the_lens_once_and_have_no_pulse(script, has_transmit):
    lens, start, peak = 1e-6, 4e-6, 3.0
    script.trans["lensCorrection"] = lens * files.SPEED / MM
    rows = echo(lens=lens, start=start - peak / 5e6)
    script.event(script.transmit(), script.record(rows, startDepth=10))
    silent = script.transmit(weights=0.0, tilt=0.3) * has_transmit
    script.event(silent, script.record(echo(ways=1, lens=lens, start=start), startDepth=10))
    script.tw = [waveform | {"peak": peak} for waveform in script.tw]
    passive = script.load(variable="passive")
    assert passive.processing == {"geometry": "receive_only"}
    assert max(map(depth_error, (passive, script.load(variable="bmode")))) < 0.06 * MM
    if has_transmit:
        with pytest.raises(axicon.MissingParameterError, match=r"passive \(1 record with no tr"):
            script.load()
    else:
        assert depth_error(script.load()) < 0.06 * MM
        assert "Those with a transmit" in notes(script.load())
