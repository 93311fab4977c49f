"""Work that is stopped part of the way through."""

import itertools
import signal
import threading

import numpy as np
import pytest

from axicon._methods import summation
from axicon._methods.threads import Crew
from axicon._stopping import Stopped, checkpoint, stopping_when
from tests.algorithms import CASES
from tests.lab import eventually
from tests.scenes import MM

SMALL = {"x_min": -MM, "x_max": MM, "y_min": -MM, "y_max": MM, "z_min": 5 * MM, "z_max": 7 * MM}


def n_checkpoints(work):
    passed = []
    with stopping_when(lambda: passed.append(1)):
        work()
    return len(passed)


def stop_at(number, work):
    passed = itertools.count(1)
    with pytest.raises(Stopped), stopping_when(lambda: next(passed) >= number):
        work()


@pytest.mark.slow
# Tracking in a volume takes long at any size. The benchmark of fairness cancels it.
@pytest.mark.parametrize("name", [name for name in CASES if name != "tracking in a volume"])
def test_it_stops_within_one_image_or_map_and_the_plan_still_gives_the_same(name):
    case = CASES[name]
    echoes, recipe = case.echoes(240), case.recipe(0.15 * MM, 1 * MM, **SMALL)
    if recipe.mode == "bmode":
        planned = recipe.plan(echoes.setup, n_samples=240, threads=1)

        def first():
            return planned(echoes.samples, frames=slice(1))
    else:
        mapper = recipe.plan_maps(echoes.setup, n_samples=240, threads=1)

        def first():
            maps = mapper(echoes.samples)
            return np.concatenate([part.ravel() for part in (maps.data, *maps.fields.values())])

    expected = first()
    count = n_checkpoints(first)
    assert count >= 3  # One is only the start of the frame.
    stop_at(count // 2 + 1, first)
    np.testing.assert_array_equal(first(), expected)


@pytest.mark.parametrize("name", ["k-space", "polar", "general", "two_way"])
def test_planning_can_be_stopped_at_each_wave(name):
    setup, recipe = CASES[name].echoes(240).setup, CASES[name].recipe(0.15 * MM, None)
    count = n_checkpoints(lambda: recipe.plan(setup, n_samples=240))
    checking = n_checkpoints(lambda: recipe.completed(setup, n_samples=240))
    assert count - checking >= len(setup.transmits) // 2


@pytest.mark.parametrize("name", ["das", "general", "das in a volume"])
def test_summing_a_few_rows_at_a_time_changes_no_bit(name, monkeypatch):
    echoes = CASES[name].echoes(240)
    planned = CASES[name].recipe(0.5 * MM, 1.5 * MM).plan(echoes.setup, n_samples=240, threads=1)
    whole, few = planned(echoes.samples), n_checkpoints(lambda: planned(echoes.samples))
    monkeypatch.setattr(summation, "_TERMS_AT_ONCE", 30_000)
    assert n_checkpoints(lambda: planned(echoes.samples)) > few
    np.testing.assert_array_equal(planned(echoes.samples), whole)


@pytest.mark.parametrize("cause", ["Ctrl-C at work", "Ctrl-C while waiting", "error", "caller"])
def test_a_thread_of_a_crew_stops_in_the_middle_of_its_task(cause):
    begun, idle, ends = threading.Event(), threading.Event(), []

    def perform(tool, _):
        if tool == "own":
            assert begun.wait(60)
            idle.set()
            if cause in ("Ctrl-C at work", "error"):
                raise KeyboardInterrupt if cause != "error" else ZeroDivisionError
            return
        begun.set()
        if cause == "Ctrl-C while waiting":
            assert idle.wait(60)
            threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            eventually(checkpoint, 60)
        except BaseException as end:
            ends.append(type(end))
            raise

    expected = {"error": ZeroDivisionError, "caller": Stopped}.get(cause, KeyboardInterrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(expected), stopping_when(lambda: cause == "caller" and idle.is_set()):
            Crew(["own", "other"]).share(2, perform)
    finally:
        signal.signal(signal.SIGINT, before)
    assert ends == [Stopped]
