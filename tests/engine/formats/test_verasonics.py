"""Verasonics workspaces, made from the vendor's scripts and other importers."""

import numpy as np
import pytest

import axicon
from tests import files
from tests.files import POINT, point_error, save_workspace, verasonics
from tests.scenes import MM, difference, grid_mm
from tests.verasonics_scripts import load_workspace


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize(
    "options",
    [
        *({"mode": mode} for mode in ("NS200BW", "BS100BW", "BS67BW", "BS50BW")),
        {"units": "wavelengths"},
        {"mux": True},
    ],
    ids=str,
)
def test_verasonics_puts_a_sinking_point_in_its_places(tmp_path, options, version, record_property):
    echoes = axicon.load(save_workspace(tmp_path / "a.mat", verasonics(**options), version))
    errors = [point_error(echoes, POINT + np.array([0, n * MM]), n) for n in range(3)]
    record_property("figures", max(errors) / MM)
    assert max(errors) < 0.11 * MM
    assert echoes.frame_times == pytest.approx([0, 0.01, 0.02])
    assert (echoes.setup.pulse_interval, echoes.assumptions) == (pytest.approx(200e-6), ())


def test_verasonics_pairs_of_rows_give_the_image_of_its_rf(tmp_path):
    grid = grid_mm((2, 6), (18, 22))
    rf, iq = (
        axicon.reconstruct(
            axicon.load(save_workspace(tmp_path / mode, verasonics(mode))), grid
        ).data
        for mode in ("NS200BW", "BS100BW")
    )
    assert difference(iq, rf) < -45


def test_a_partial_workspace_says_what_it_lacks(tmp_path):
    def load(*dropped, more=(), **given):
        kept = {name: value for name, value in verasonics().items() if name not in dropped}
        return axicon.load(save_workspace(tmp_path / "a.mat", kept | dict(more)), **given)

    assert "TX are taken in turn" in " ".join(load("Event").assumptions)
    assert "unsteered" in " ".join(load("Event", "TX", "TW").assumptions)
    assert point_error(load("Event", "TX", angles=files.ANGLES)) < 0.11 * MM
    with pytest.raises(axicon.FileError, match="not the Trans and Receive"):
        load("Trans")
    with pytest.raises(axicon.MissingParameterError, match=r"RcvData\{1\}, RcvData\{2\}"):
        load(more={"RcvData": verasonics()["RcvData"] * 2})
    other = [entry | {"sampleMode": "NS200BWI"} for entry in verasonics()["Receive"]]
    with pytest.raises(axicon.FileError, match="mode 'NS200BWI'"):
        load(more={"Receive": other})
    with pytest.raises(axicon.FileError, match="needs RcvData"):
        load("RcvData")
    assert point_error(load("RcvData", more={"RData": verasonics()["RcvData"][0]})) < 0.11 * MM
    (trans,) = verasonics()["Trans"]
    del trans["Connector"]
    assert "wired straight through" in " ".join(load(more={"Trans": [trans]}).assumptions)


@pytest.mark.parametrize(
    ("mode", "fields"),
    [
        ("NS200BW", {"sampleMode": "custom", "decimSampleRate": 20}),
        ("BS67BW", {"sampleMode": "BS67BW", "decimSampleRate": 20 / 3}),
        ("BS100BW", {"quadDecim": 2, "decimSampleRate": 20}),
        ("BS50BW", {"samplesPerWave": 1, "decimSampleRate": 20}),
    ],
)
def test_verasonics_sampling_as_other_versions_state_it(tmp_path, mode, fields):
    clean = load_workspace(tmp_path, workspace := verasonics(mode))
    for receive in workspace["Receive"]:
        del receive["sampleMode"], receive["demodFrequency"]
        receive |= fields
    echoes = load_workspace(tmp_path, workspace)
    assert echoes.setup.sampling_frequency == pytest.approx(clean.setup.sampling_frequency)
    assert np.array_equal(echoes.samples, clean.samples)


def test_verasonics_receives_at_two_rates_are_refused(tmp_path):
    workspace = verasonics()
    workspace["Receive"][1] |= {"decimSampleRate": 16.0, "demodFrequency": 4.0}
    with pytest.raises(axicon.FileError, match=r"bmode1 .* 20 MHz.* bmode2 .* 16 MHz"):
        load_workspace(tmp_path, workspace)


def test_verasonics_receives_that_share_a_transmit_keep_their_own_elements(tmp_path):
    clean = load_workspace(tmp_path, workspace := verasonics())
    thirds = np.arange(files.COUNT) * 3 // files.COUNT == np.arange(3)[:, None]
    workspace["Event"] = [event | {"tx": min(event["tx"], 1)} for event in workspace["Event"]]
    for receive in workspace["Receive"]:
        receive |= {"Apod": 1.0 * thirds[receive["acqNum"] - 1], "startDepth": 45}
    echoes = load_workspace(tmp_path, workspace)
    assert np.array_equal(echoes.samples, clean.samples * thirds[:, :, None])


def test_elements_outside_a_multiplexer_s_aperture_do_not_fire(tmp_path):
    clean = load_workspace(tmp_path, workspace := verasonics(mux=True))
    for tx in workspace["TX"]:
        tx |= {"Apod": np.ones(files.COUNT + 16), "Delay": np.pad(tx["Delay"], 8)}
    assert load_workspace(tmp_path, workspace).setup == clean.setup


def test_a_ring_that_never_filled_loses_its_empty_frames(tmp_path):
    clean = load_workspace(tmp_path, workspace := verasonics())
    workspace["RcvData"][0][:, :, 2] = 0
    echoes = load_workspace(tmp_path, workspace)
    assert np.array_equal(echoes.samples, clean.samples[1:])
    assert "empty after frame 2" in " ".join(echoes.assumptions)
