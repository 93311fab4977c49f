"""Maps that are slower than the scanner."""

import threading

import pytest

from axicon_station._pacer import Pacer
from axicon_station._shot import Ensemble
from tests.lab import eventually


def test_slow_work_holds_no_frame_up_and_skips_to_the_newest():
    free, begun, seen = threading.Event(), threading.Event(), []

    def work(echoes):
        seen.append(echoes.number)
        if echoes.number:
            begun.set()
            free.wait(60)
        return echoes.number

    pacer = Pacer(work)
    for number in range(5):
        pacer.offer(Ensemble(None, number, number / 100, None))
        assert pacer.newest() == 0
        assert not number or begun.wait(60)
    free.set()
    eventually(lambda: pacer.newest() == 4)
    assert seen == [0, 1, 4]


def test_a_slow_scanners_frames_each_get_their_own_result():
    pacer = Pacer(lambda echoes: echoes.number)
    for number in range(5):
        pacer.offer(Ensemble(None, number, 60.0 * number, None))
        assert pacer.newest() == number


def test_a_fault_reaches_the_caller():
    pacer = Pacer(lambda echoes: 1 / echoes.number)
    pacer.offer(Ensemble(None, 0, 0.0, None))
    with pytest.raises(ZeroDivisionError):
        pacer.newest()
