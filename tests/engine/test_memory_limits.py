"""The memory that is free under a cgroup, SLURM or `ulimit`. The cgroups are mock folders."""

import subprocess
import sys

import psutil
import pytest

import axicon
from axicon import _memory_limits
from axicon._memory import available_memory, memory_limit, require_memory

MB = 1_000_000
UNLIMITED_V1 = 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Return a function that lays out /proc/self and the cgroups' folders."""
    monkeypatch.setattr(_memory_limits, "_OWN_PROCESS", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK", "JOB_ID"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)

    def lay_out(membership, root, kind, groups):
        top = tmp_path / "control groups"
        escaped = str(top).replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(membership)
        (tmp_path / "mountinfo").write_text(
            "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"
            f"40 36 0:36 {root} {escaped} rw,relatime shared:9 - {kind}\n"
        )
        for group, files in groups.items():
            (top / group).mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (top / group / f"memory.{name}").write_text(f"{text}\n")

    return lay_out


def test_a_parent_cgroup_binds_and_its_cache_is_free(system):
    stat = f"anon {100 * MB}\nshmem {20 * MB}\nactive_file {30 * MB}\ninactive_file {330 * MB}"
    groups = {
        "job": {"max": 500 * MB, "high": "max", "current": 480 * MB, "stat": stat},
        "job/step": {"max": "max", "high": "max", "current": 90 * MB},
        "job/step/task": {"max": "max", "high": 450 * MB, "current": 50 * MB},
    }
    system("0::/job/step/task\n", "/", "cgroup2 cgroup2 rw", groups)
    assert (memory_limit(), available_memory()) == (450 * MB, 380 * MB)
    require_memory(380 * MB, "This", "Use less.")
    with pytest.raises(axicon.TooLargeError, match=r"0.4 GB is free of the 0.5 GB that the cont"):
        require_memory(381 * MB, "This", "Use less.")


@pytest.mark.parametrize(("root", "folder"), [("/", "docker/abc"), ("/docker/abc", ".")])
def test_version_1_on_the_host_and_in_a_container(system, root, folder):
    stat = f"hierarchical_memory_limit {300 * MB}\ninactive_file 1\ntotal_inactive_file {70 * MB}"
    files = {"limit_in_bytes": UNLIMITED_V1, "usage_in_bytes": 170 * MB, "stat": stat}
    membership = "5:cpu,cpuacct:/elsewhere\n4:memory:/docker/abc\n0::/\n"
    system(membership, root, "cgroup cgroup rw,memory", {folder: files})
    assert (memory_limit(), available_memory()) == (300 * MB, 200 * MB)


def test_without_cgroups_the_limit_is_the_machines(system):
    assert memory_limit() == psutil.virtual_memory().total


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"MEM_PER_NODE": "3000"}, 3000),
        ({"MEM_PER_CPU": "500", "CPUS_ON_NODE": "4"}, 2000),
        ({"MEM_PER_NODE": "0"}, None),
        ({"MEM_PER_NODE": "plenty"}, None),
    ],
)
def test_slurm(system, monkeypatch, variables, mebibytes):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    if mebibytes:
        assert memory_limit() == mebibytes * 2**20
        assert available_memory() <= max(
            memory_limit() - psutil.Process().memory_info().rss // 2, 0
        )
    else:
        assert memory_limit() == psutil.virtual_memory().total


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces these.")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_free_under_ulimit_can_be_had_and_no_more(kind):
    program = f"""
import resource, numpy
from axicon._memory import available_memory, memory_limit
resource.setrlimit(resource.{kind}, (2_000_000_000, resource.RLIM_INFINITY))
free = available_memory()
numpy.empty(free - 20_000_000, "u1")
try:
    numpy.empty(free + 20_000_000, "u1")
except MemoryError:
    print(memory_limit())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "2000000000\n", done.stderr
