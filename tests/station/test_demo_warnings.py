"""The simulated scanner is sound, so at its defaults it raises no warning."""

import pytest

import axicon
from axicon_station._drivers.simulated import open_simulated

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("phantom", ["ats539", "vessel"])
def test_the_simulated_scanner_raises_no_warning(phantom, echo_cache):
    driver = open_simulated(phantom=phantom, cache_dir=str(echo_cache))
    program = driver.load(driver.plan(driver.default_sweep))
    driver.start()
    while not (echoes := driver.read()):
        pass
    driver.stop()
    acquisition = axicon.Acquisition(program.setup, echoes.samples[None])
    assert axicon.reconstruct(acquisition).warnings == ()
