import threading
from types import SimpleNamespace

from axicon_station._acquirer import Acquirer
from tests.drivers import FlakyDriver
from tests.lab import eventually


def test_every_frame_is_kept_while_the_image_is_stuck(tmp_path):
    driver, kept, stop = FlakyDriver(stopped=tmp_path / "stopped"), [], threading.Event()
    acquirer = Acquirer(driver, SimpleNamespace(keep=kept.append), lambda program: True)
    thread = threading.Thread(target=acquirer.run, args=(stop,))
    thread.start()
    try:
        acquirer.load(driver.plan(driver.default_sweep))
        acquirer.release()
        eventually(lambda: len(kept) > 20, 20)
        assert acquirer.newest(20).number >= 20
    finally:
        stop.set()
        thread.join()
    assert [shot.number for shot in kept] == list(range(1, len(kept) + 1))
