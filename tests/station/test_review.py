"""Checking live echoes beside the stream of frames."""

import threading

from axicon_station import _review
from axicon_station._review import LiveReview
from tests.lab import eventually


def test_no_frame_waits_for_a_check_and_the_next_is_not_begun_at_once(monkeypatch):
    monkeypatch.setattr(_review, "_INTERVAL", 3600)
    release, checked = threading.Event(), []

    def check(echoes):
        checked.append(echoes)
        assert release.wait(60)
        return ("Clipped channels: some.",)

    review = LiveReview(check)
    review.offer("first")
    review.offer("second")
    assert review.warnings == ()
    release.set()
    assert eventually(lambda: review.warnings) == ("Clipped channels: some.",)
    review.offer("third")
    assert checked == ["first"]


def test_a_warning_goes_when_its_cause_does(monkeypatch):
    monkeypatch.setattr(_review, "_INTERVAL", 0)
    review = LiveReview(lambda echoes: echoes)
    eventually(lambda: review.offer(("Dead channels: one.",)) or review.warnings)
    eventually(lambda: review.offer(()) or not review.warnings)


def test_a_check_that_fails_says_so_and_stops_no_scan():
    review = LiveReview(lambda echoes: 1 / 0)
    review.offer(None)
    assert eventually(lambda: review.warnings)[0].startswith("Unchecked:")
