"""Every driver, and the manual's example, under the tests that the package ships."""

import re
from pathlib import Path

import pytest

import axicon
from axicon_station._driver import open_driver
from axicon_station.contract import DriverContract
from tests.bridges import us4us, vantage
from tests.lab import free_port
from tests.scenes import MM, grid_mm, miss

MANUAL = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text("utf-8")
EXAMPLE, ITS_TEST = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
exec(EXAMPLE + ITS_TEST, manual := {"__name__": __name__})
TestTheManualsExample = manual["TestBench"]


def test_the_manuals_example_is_short_and_sees_its_wire():
    assert len(EXAMPLE.splitlines()) < 100
    driver = manual["BenchDriver"]()
    program = driver.load(driver.plan(driver.default_sweep))
    driver.start()
    echoes = axicon.Acquisition(program.setup, driver.read().samples[None])
    image = axicon.reconstruct(echoes, grid_mm((-2, 8), (15, 25)))
    assert miss(image.data[0], image.grid, (3 * MM, 20 * MM)) < 0.2 * MM


class _WithNoHardware(DriverContract):
    def is_transmitting(self, driver):
        return driver._clock._origin is not None


class TestSimulated(_WithNoHardware):
    @pytest.fixture
    def driver(self, echo_cache):
        return open_driver("simulated", {"cache_dir": str(echo_cache)})


class TestMovingPhantom(_WithNoHardware):
    @pytest.fixture
    def driver(self):
        return open_driver("simulated", {"phantom": "inclusion"})


class TestReplay(_WithNoHardware):
    @pytest.fixture
    def driver(self, cine):
        return open_driver("replay", {"file": str(cine)})


class TestUs4us(DriverContract):
    name, bridge = "us4us", staticmethod(us4us)

    @pytest.fixture
    def driver(self, tmp_path):
        with self.bridge(tmp_path, port := free_port()) as self.hardware:
            yield open_driver(self.name, {"port": port})

    def is_transmitting(self, driver):
        started, stopped = (len(self.hardware.events(kind)) for kind in ("start", "stop"))
        return started > stopped or bool(self.hardware.volts)


class TestAnyBridge(TestUs4us):
    name = "bridge"


class TestVerasonics(TestUs4us):
    name, bridge = "verasonics", staticmethod(vantage)

    def is_transmitting(self, driver):
        return self.hardware.events("firing")[-1][1] == "1" or bool(self.hardware.volts)
