"""Verasonics workspaces, made from the vendor's scripts and other importers."""

import contextlib
import dataclasses
import re

import numpy as np
import pytest

import axicon
from axicon._formats.verasonics import sequencer
from axicon._formats.verasonics.events import Event
from axicon._methods.scheme import recognise
from axicon_station import Sweep
from axicon_station._drivers.bridge.messages import Hello
from axicon_station._drivers.bridge.verasonics import VerasonicsDriver
from tests import files
from tests.files import POINT, point_error, save_workspace, verasonics
from tests.lab import free_port
from tests.scenes import MM, difference, grid_mm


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


def load_workspace(folder, workspace):
    return axicon.load(save_workspace(folder / "a.mat", workspace))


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


UNKNOWN = "The time between frames is not known"
RATE, N_ROWS, DEPTH = 40e6, 1024, 12 * MM


def echo(frequency=5e6, ways=2, lens=0.0, start=0.0, speed=files.SPEED):
    """Return (element, row) for a point under the array's centre."""
    path = (ways - 1) * DEPTH + np.hypot(files.X, DEPTH)[:, None]
    cycles = frequency * (start + np.arange(N_ROWS) / RATE - path / speed - ways * lens)
    return 1000 * np.exp(-(cycles**2) / 6) * np.cos(2 * np.pi * cycles)


class Script:
    """A workspace that is built event by event. Each record lasts 25.6 µs."""

    def __init__(self, folder):
        self.folder, self.records, self.parameters, self.newest = folder, {}, {}, None
        self.tx, self.tw, self.receive, self.events, self.controls = [], [], [], [], []
        self.trans = {"frequency": 5.0, "units": "mm", "Connector": np.arange(files.COUNT) + 1.0}
        self.trans["ElementPos"] = np.pad(files.X[:, None] / MM, ((0, 0), (0, 4)))

    def transmit(self, megahertz=5.0, polarity=1, weights=1.0, tilt=0.0, on=0.67, **waveform):
        stated = {"type": "parametric", "Parameters": np.array([megahertz, on, 2, polarity])}
        self.tw.append({"peak": 0.0} | (waveform or stated))
        delays = tilt * np.arange(files.COUNT)
        self.tx.append({"waveform": len(self.tw), "Apod": weights + 0 * delays, "Delay": delays})
        return len(self.tx)

    def record(self, rows=None, page=1, **fields):
        """Return a new receive. With mode 1, it adds to the page's last record."""
        records = self.records.setdefault(page, [])
        if not fields.get("mode"):
            records.append(np.ones((files.COUNT, N_ROWS)) if rows is None else rows)
        last = N_ROWS * len(records)
        self.receive.append(
            {"framenum": page, "startSample": last - N_ROWS + 1, "endSample": last}
            | {"sampleMode": "NS200BW", "decimSampleRate": RATE / 1e6, **fields}
        )
        return len(self.receive)

    def event(self, tx=0, rcv=0, condition="", **commands):
        first = len(self.controls) + 1
        for name, argument in commands.items():
            self.controls.append({"command": name, "argument": argument, "condition": condition})
        steps = np.arange(first, len(self.controls) + 1) if commands else 0
        self.events.append({"tx": tx, "rcv": rcv, "seqControl": steps})
        return len(self.events)

    def workspace(self):
        def filled(entries):
            empty = {name: np.zeros(0) for entry in entries for name in entry}
            return [empty | entry for entry in entries]

        pages = [np.concatenate(self.records[n], axis=1).T for n in sorted(self.records)]
        resource = {"Parameters": [{"speedOfSound": files.SPEED} | self.parameters]}
        resource["RcvBuffer"] = [{"lastFrame": self.newest or len(pages)}]
        structs = {"TX": self.tx, "TW": self.tw, "Receive": self.receive, "Event": self.events}
        structs |= {"SeqControl": self.controls, "Trans": [self.trans], "Resource": [resource]}
        saved = {name: filled(entries) for name, entries in structs.items() if entries}
        return saved | {"RcvData": (np.stack(pages, axis=2).astype(np.int16),)}

    def load(self, **given):
        return axicon.load(save_workspace(self.folder / "a.mat", self.workspace(), "6"), **given)


@pytest.fixture
def script(tmp_path):
    return Script(tmp_path)


def intervals(echoes):
    """Return the times between frames, in µs."""
    if echoes.frame_times is None:
        step = 1e6 * echoes.setup.pulse_interval * len(echoes.setup.transmits)
        return pytest.approx([step] * (echoes.samples.shape[0] - 1))
    return pytest.approx(list(1e6 * np.diff(echoes.frame_times)))


def notes(echoes):
    return " ".join(echoes.assumptions)


def depth_error(echoes, **options):
    grid = grid_mm((-0.2, 0.2), (10, 14), 0.05)
    image = axicon.reconstruct(echoes, grid, **options).envelope[0]
    return abs(grid.z[image.max(axis=1).argmax()] - DEPTH)


def loop(script, count, body, counter="counter1"):
    start = script.event(loopCnt=count - 1, condition=counter) + 1
    body()
    script.event(loopTst=start, condition=counter)


def dummies(script, count, counter="counter1"):
    loop(script, count, lambda: script.event(1, timeToNextAcq=200), counter)


def subroutine(script):
    here = script.event(call=len(script.events) + 3)
    script.event(jump=here + 4)
    script.event(1, timeToNextAcq=300)
    script.event(rtn=0)


def skipped(script):
    script.event(jump=len(script.events) + 3)
    script.event(1, timeToNextAcq=5000, triggerIn=0)


def for_the_software(script):
    script.event(transferToHost=0, waitForTransferComplete=1, returnToMatlab=0, triggerOut=0)


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        (lambda s: dummies(s, 4), 1000),
        (lambda s: dummies(s, 1), 400),
        (lambda s: loop(s, 100, lambda: dummies(s, 60_000, "counter2")), 200 + 6e6 * 200),
        (lambda s: s.event(noop=5000), 25.6 + 5 + 1000),
        (lambda s: s.event(noop=500), 200),
        (lambda s: loop(s, 50, lambda: s.event(noop=500)), 25.6 + 5 + 5000),
        (subroutine, 500),
        (skipped, 200),
        (for_the_software, 200),
    ],
)
def test_time_is_counted_as_the_sequencer_runs(script, between, expected):
    tx = script.transmit()
    for _ in range(3):
        script.event(tx, script.record(), timeToNextAcq=200)
        between(script)
    script.event(jump=1)
    echoes = script.load()
    assert (intervals(echoes), echoes.assumptions) == ([expected] * 2, ())


def test_a_burst_waits_for_the_one_before_it(script):
    push, probe = script.transmit(), script.transmit()
    for _ in range(2):
        script.event(push, timeToNextAcq=500, timeToNextEB=50_000)
        for _ in range(3):
            script.event(probe, script.record(), timeToNextAcq=100)
    assert intervals(script.load()) == [100, 100, 49_800, 100, 100]


def test_an_interval_too_short_for_its_record_is_lengthened(script):
    tx = script.transmit()
    for _ in range(3):
        script.event(tx, script.record(endDepth=250), timeToNextAcq=50)
    assert intervals(echoes := script.load()) == [105, 105]
    assert f"{UNKNOWN} to better than 5 %" in notes(echoes)


@pytest.mark.parametrize("ending", ["jump", "loop", "stop"])
def test_the_ring_s_wrap_takes_its_own_time(script, ending):
    def pages():
        for page in (1, 2, 3, 4):
            rows = np.full((files.COUNT, N_ROWS), page)
            script.event(1, script.record(rows, page), timeToNextAcq=200)
        dummies(script, 2, "counter2")

    script.transmit()
    script.event(triggerIn=0)
    loop(script, 1000 if ending == "loop" else 1, pages)
    script.event(**{"jump": 2} if ending == "jump" else {"stop": 0})
    script.newest = 2
    echoes = script.load()
    assert list(echoes.samples[:, 0, 0, 0]) == [3, 4, 1, 2]
    assert intervals(echoes) == [200, 4000 if ending == "stop" else 600, 200]
    assert ("stop and triggerIn" in notes(echoes)) == (ending == "stop") == bool(notes(echoes))


def test_a_record_that_a_loop_overwrites_has_the_time_of_its_last_firing(script):
    script.event(script.transmit(), script.record(), timeToNextAcq=200)
    loop(script, 500, lambda: script.event(1, script.record(), timeToNextAcq=100))
    script.event(1, script.record())
    assert intervals(script.load()) == [200 + 499 * 100, 100]


def test_records_are_timed_in_the_order_that_they_were_fired(script):
    left, right = script.transmit(tilt=0.1), script.transmit(tilt=-0.1)
    stored = [script.record() for _ in range(6)]
    for tx, receives in ((left, stored[::2]), (right, stored[1::2])):
        for rcv in receives:
            script.event(tx, rcv, timeToNextAcq=100)
    assert (intervals(echoes := script.load()), echoes.samples.shape[:2]) == ([100, 100], (3, 2))
    for event, rcv in zip(script.events, stored[::-1], strict=True):
        event |= {"tx": left, "rcv": rcv}
    script.records[1][-1] *= 7
    assert (intervals(echoes := script.load()), echoes.samples[0][0, 0, 0]) == ([100] * 5, 7)


def test_a_sequence_that_a_button_starts_is_timed_too(script):
    tx = script.transmit()
    script.event(tx, script.record(mode=1, bufnum=2), timeToNextAcq=9000, jump=1)
    for _ in range(3):
        script.event(tx, script.record(), timeToNextAcq=200)
        dummies(script, 2)
    script.event(jump=1)
    assert (intervals(echoes := script.load()), echoes.assumptions) == ([600, 600], ())


@pytest.mark.parametrize(
    "wait",
    [
        *({name: 0} for name in ("triggerIn", "pause", "sync", "multiSysSync", "somethingNew")),
        {"transferToHost": 1, "condition": "waitForProcessing"},
        {"noop": np.nan},
    ],
    ids=str,
)
def test_a_wait_between_frames_is_named_and_a_pulse_interval_mends_it(script, wait):
    tx = script.transmit()
    for _ in range(3):
        script.event(tx, script.record(), timeToNextAcq=200)
        script.event(**wait)
    (note,) = (echoes := script.load()).assumptions
    assert all(words in note for words in (UNKNOWN, next(iter(wait)), "upper", "pulse_interval"))
    assert (intervals(echoes), echoes.frame_times) == ([200, 200], None)
    mended = script.load(pulse_interval=1e-3)
    assert (intervals(mended), mended.assumptions) == ([1000, 1000], ())


def test_frames_that_only_a_trigger_times_need_a_pulse_interval(script):
    tx = script.transmit()
    for _ in range(3):
        script.event(tx, script.record(), triggerIn=0)
    echoes = script.load()
    assert (echoes.frame_times, echoes.setup.pulse_interval) == (None, None)
    assert f"{UNKNOWN}, because of triggerIn" in notes(echoes)
    assert intervals(script.load(pulse_interval=1e-3)) == [1000, 1000]


@pytest.mark.parametrize("end", [{"timeToNextAcq": 50_000}, {"sync": 0}], ids=str)
def test_blocks_that_need_a_pulse_interval_keep_their_pause(script, end):
    tx = script.transmit()
    for frame in range(6):
        script.event(tx, script.record(), **end if frame == 2 else {})
    assert script.load().setup.pulse_interval is None
    gaps = np.diff(script.load(pulse_interval=1e-3).frame_times)
    assert (np.delete(gaps, 2), gaps[2] > 0.019) == (pytest.approx([1e-3] * 4), True)


def test_no_ensemble_spans_a_wait_between_blocks(script):
    """The point sinks at 0.1 m/s, and the trigger comes 0.3 ms late."""
    tx = script.transmit()
    for frame in range(12):
        time = 200e-6 * frame + 300e-6 * (frame // 6)
        trigger = {"triggerIn": 0} if frame % 6 == 0 else {}
        rows = echo(start=-2 * 0.1 * time / files.SPEED)
        script.event(tx, script.record(rows), timeToNextAcq=200, **trigger)
    echoes = script.load()
    assert f"{UNKNOWN} from one block of them to the next, because of triggerIn" in notes(echoes)
    grid = grid_mm((-0.2, 0.2), (12, 12.4), 0.1)
    maps = axicon.map_motion(echoes, grid, mode="color", ensemble=4, step=1)
    assert np.nanmedian(maps.vz, axis=(1, 2)) == pytest.approx([0.1] * 6, rel=0.05)
    slower = np.diff(script.load(pulse_interval=1e-3).frame_times)
    assert slower == pytest.approx([1e-3] * 5 + [20e-3] + [1e-3] * 5)


def test_a_given_pulse_interval_times_the_frames_unless_it_is_the_file_s_own(tmp_path):
    file = save_workspace(tmp_path / "a.mat", verasonics())
    assert intervals(echoes := axicon.load(file, pulse_interval=1e-3)) == [3000, 3000]
    assert "3 ms apart, which is used, and the sequence 10 ms" in notes(echoes)
    same = axicon.load(file, pulse_interval=200e-6)
    assert (intervals(same), same.assumptions) == ([10_000, 10_000], ())


def test_uneven_transmits_give_their_mean_interval(script):
    waves = [script.transmit(tilt=tilt) for tilt in (0, 0.1, 0.2)]
    for tx, wait in 2 * list(zip(waves, (100, 300, 600), strict=True)):
        script.event(tx, script.record(), timeToNextAcq=wait)
    echoes = script.load()
    assert (intervals(echoes), echoes.setup.pulse_interval) == ([1000], pytest.approx(200e-6))
    assert "0.1 ms to 0.3 ms apart" in notes(echoes)


@pytest.mark.parametrize(
    "fault", [{"jump": 2}, {"jump": 1e9}, {"call": 2}, {"rtn": 0}, {"loopCnt": np.inf}], ids=str
)
def test_a_sequence_that_goes_astray_still_opens_and_says_so(script, fault):
    script.event(script.transmit(), script.record(), timeToNextAcq=200)
    script.event(**fault)
    script.event(1, script.record(), timeToNextAcq=200)
    assert f"{UNKNOWN}, because of {next(iter(fault))}" in notes(script.load())


def test_loops_that_are_too_many_to_follow_are_given_up(script, monkeypatch):
    def nest(depth):
        if depth > 8:
            script.event(1, timeToNextAcq=10)
        else:
            loop(script, 1000, lambda: nest(depth + 1), f"counter{depth}")

    monkeypatch.setattr(sequencer, "_MOST_STEPS", 10_000)
    script.event(script.transmit(), script.record(), timeToNextAcq=200)
    nest(1)
    script.event(1, script.record(), timeToNextAcq=200)
    assert all(words in notes(script.load()) for words in ("too many", UNKNOWN, "loopTst"))


def test_skipping_a_loop_s_rounds_changes_nothing(monkeypatch):
    random = np.random.default_rng(0)

    def program(events, depth):
        for kind in random.integers(4 if depth < 3 else 3, size=3).tolist():
            if kind == 3:
                count = int(random.integers(9))
                events.append(Event(-1, None, branch="loopCnt", argument=count, counter=depth))
                start = len(events)
                program(events, depth + 1)
                events.append(Event(-1, None, branch="loopTst", argument=start, counter=depth))
            elif kind == 2:
                events.append(Event(-1, None, noop=int(random.integers(9000))))
            else:
                due, burst, rcv = random.integers([20_000, 3, 4]).tolist()
                events.append(Event(0, rcv, 1000, burst == 2, due, 90_000 * (burst == 2)))
        return events

    def contents(events):
        places = (0, 0), (0, 9)
        run = sequencer.Sequencer(events, dict(enumerate(places)), dict(enumerate(places, 2))).run(
            0
        )
        return {write.place: (write.shots, write.start[:2]) for write in run.writes}

    programs = [program([Event(0, 0, 1000), Event(0, 1, 1000)], 0) for _ in range(60)]
    quick = list(map(contents, programs))
    monkeypatch.setattr(sequencer.Sequencer, "_skip_rounds", lambda *_: None)
    assert quick == list(map(contents, programs))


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


def add_up(script, *firings, rows=None, **fields):
    """Sum firings into one record. Each is a transmit, and the fields of its receive."""
    for index, (tx, own) in enumerate(firings):
        rcv = script.record(rows, mode=int(index > 0), **fields | own)
        script.event(tx, rcv, timeToNextAcq=100)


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


def duplex(script, megahertz=5.0, **fields):
    """Two pages, each of three angles and then an ensemble of four."""
    sweep = [script.transmit(tilt=tilt) for tilt in (-0.1, 0, 0.1)]
    flow = sweep[1] if megahertz == 5 else script.transmit(megahertz)
    for page in (1, 2):
        for tx in sweep:
            script.event(tx, script.record(page=page), timeToNextAcq=1000)
        for _ in range(4):
            script.event(flow, script.record(page=page, **fields), timeToNextAcq=250)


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


def connect(script):
    """Return the live driver, once it has been sent the script's workspace."""
    workspace = script.workspace()
    workspace["frameShape"] = np.array(workspace.pop("RcvData")[0].shape[:2])
    driver = VerasonicsDriver(port=free_port())
    with contextlib.closing(driver):
        hello = Hello(type="hello", name="Vantage", sweep=Sweep(voltage=1.6))
        driver._learn(hello, save_workspace(script.folder / "b.mat", workspace).read_bytes())
    return driver


def test_the_live_driver_takes_the_harmonic_and_the_note_on_a_trigger(script):
    pair = [(script.transmit(4, sign), {}) for sign in (1, -1)]
    for _ in range(3):
        script.event(triggerIn=0)
        add_up(script, *pair)
    driver = connect(script)
    assert driver.plan(driver.default_sweep).offsets == pytest.approx([0, 200e-6, 400e-6])
    assert (driver._needs, UNKNOWN in notes(driver)) == ((("harmonic", "filter"),), True)


def test_the_live_duty_cycle_counts_firings_that_have_no_record_of_their_own(script):
    script.event(script.transmit(0.5), script.record(), timeToNextAcq=100)
    loop(script, 99, lambda: script.event(1, script.record(mode=1), timeToNextAcq=100))
    driver = connect(script)
    with pytest.raises(axicon.InputError, match="100 µs apart, a duty cycle of 2 %"):
        driver.plan(driver.default_sweep)


def test_the_live_driver_asks_for_one_kind_of_record(script):
    duplex(script, sampleMode="BS100BW")
    with pytest.raises(axicon.InputError, match=r"doppler .* a receive buffer of its own\.$"):
        connect(script)
