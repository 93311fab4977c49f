import contextlib
import os
from pathlib import Path

import filelock
import pytest
from hypothesis import HealthCheck, settings
from xdist.scheduler import LoadFileScheduling

from axicon_station._driver import open_driver
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE
from tests.lab import DATA, Server, quick_starts
from tests.moving import save_drift
from tests.scenes import cine_variables, save_must, two_wires_variables

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# These reach pytest's workers and every process that a test starts. With a worker on each core,
# BLAS's own threads would only spin. Without bytecode, each process would compile Axicon anew.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


# Workers take one file at a time. Those with long tests go first, so that both end together.
_FIRST = ("manual", "web", "server", "station", "operations")


class _Scheduling(LoadFileScheduling):
    """One worker takes all the live scans, while the other's tests of the server mostly wait."""

    def _split_scope(self, nodeid):
        is_live = nodeid.startswith(("tests/manual/", "tests/web/"))
        return "live" if is_live else super()._split_scope(nodeid)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return _Scheduling(config, log)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "echo_cache"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    yield
    places = {Path(__file__).parent / folder: place for place, folder in enumerate(_FIRST)}
    items.sort(key=lambda item: (places.get(item.path.parent, len(places)), item.path))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that skips has failed."""
    report = yield
    # A worker can send only plain values, and NumPy's scalars would end the whole run.
    report.user_properties = [(name, str(value)) for name, value in report.user_properties]
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A test may not skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _quick_starts():
    with quick_starts():
        yield


@pytest.fixture(scope="session")
def recorded():
    """Return a function that finds a file of other people's echoes."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"{name} is not in AXICON_TEST_DATA ({DATA})")
        return DATA / name

    return find


@pytest.fixture(scope="session")
def two_wires(tmp_path_factory):
    """Return a MUST-style file of simulated echoes: `scenes.WIRES`, five angles, two frames."""
    return save_must(tmp_path_factory.mktemp("echoes") / "wires.mat", two_wires_variables())


@pytest.fixture(scope="module")
def new_database():
    """Return a function that gives a server's `database`. None is SQLite."""
    return lambda: None


@pytest.fixture(scope="module")
def demo_frame_rate(request):
    """A replay at 30 frames a second takes a third of a core, whether or not anyone watches."""
    return 5 if request.node.get_closest_marker("idle_scanner") else DEFAULT_FRAME_RATE


@pytest.fixture(scope="module")
def shared_demo(tmp_path_factory, two_wires, new_database, demo_frame_rate):
    place = {"data_dir": tmp_path_factory.mktemp("data"), "database": new_database()}
    with Server("demo", two_wires, "--frame-rate", demo_frame_rate, **place) as server:
        yield server, server.scanner("demo").settings


@pytest.fixture
def demo(shared_demo):
    """Return a server that replays `two_wires`, with its first settings."""
    server, settings = shared_demo
    with server.client() as lab:
        if lab.scanners()[0].settings != settings:
            lab.configure("demo", **settings.model_dump())
    return server


@pytest.fixture
def start_server(tmp_path, new_database):
    """Return a function that starts a server of this test's own."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, **options):
            options = {"data_dir": tmp_path / "data", "database": new_database()} | options
            return stack.enter_context(Server(*arguments, **options))

        yield start


@pytest.fixture
def server(start_server):
    """Return a server with no scanner and no worker."""
    return start_server("serve", "--workers", 0)


@pytest.fixture
def lab(demo):
    """Return a client of `demo`."""
    with demo.client() as lab:
        yield lab


@pytest.fixture(scope="session")
def cine(tmp_path_factory):
    """Return a MUST-style file of `scenes.cine_acquisition`."""
    return save_must(tmp_path_factory.mktemp("echoes") / "cine.mat", cine_variables())


@pytest.fixture(scope="session")
def rising(tmp_path_factory):
    """Return a file of 96 frames of speckle that moves at vx = 0.1 and vz = −0.3 m/s."""
    return save_drift(tmp_path_factory.mktemp("echoes") / "rising.mat", 0.1, -0.3, 96)


@pytest.fixture
def flaky_station(server, tmp_path):
    """Return a function that starts `tests.drivers.FlakyDriver`, installed as a lab would."""
    metadata = tmp_path / "lab_driver-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: lab-driver\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[axicon.drivers]\nflaky = tests.drivers:FlakyDriver"
    )
    path = os.pathsep.join(map(str, (tmp_path, Path(__file__).parents[1])))

    def start(*arguments, **variables):
        options = ("--driver", "flaky", "--set", f"stopped={tmp_path / 'stopped'}")
        return server.station(*options, *arguments, PYTHONPATH=path, **variables)

    return start


@pytest.fixture(scope="session")
def echo_cache(tmp_path_factory):
    """Return a folder in which the simulated scanner's echoes last for the whole run."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"
    folder.mkdir(exist_ok=True)
    # The usual probe's are made here, once for all workers, and so within no test's deadline.
    with filelock.FileLock(folder / "lock"):
        if not any(folder.glob("echoes-*")):
            driver = open_driver("simulated", {"cache_dir": str(folder)})
            driver.load(driver.plan(driver.default_sweep))
    return folder
