"""The times of frames, as a Verasonics sequence gives them."""

import numpy as np
import pytest

import axicon
from axicon._formats.verasonics import sequencer
from axicon._formats.verasonics.events import Event
from tests import files
from tests.files import save_workspace, verasonics
from tests.scenes import grid_mm
from tests.verasonics_scripts import N_ROWS, UNKNOWN, echo, intervals, loop, notes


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
