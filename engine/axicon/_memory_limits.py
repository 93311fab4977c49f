"""The limits on this process's memory: the machine's, a container's, SLURM's and `ulimit`'s."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import psutil

_MEBIBYTE = 2**20
_OWN_PROCESS = Path("/proc/self")


@dataclass(frozen=True)
class MemoryLimit:
    """So many bytes in all, and so many `free`. `source` is empty for the machine's own memory."""

    source: str
    total: int
    free: int


def memory_limits() -> list[MemoryLimit]:
    """Return every limit that holds now, the machine's first."""
    machine = psutil.virtual_memory()
    limits = [MemoryLimit("", machine.total, machine.available)]
    return [*limits, *_cgroup_limits(), *_slurm_limits(), *_resource_limits()]


def _limit(source: str, total: int, used: int) -> MemoryLimit:
    return MemoryLimit(source, total, min(max(total - used, 0), total))


def _cgroup_limits() -> Iterator[MemoryLimit]:
    """Docker, Kubernetes, systemd and most SLURM clusters set these, on a group or a parent."""
    for folder in _cgroup_folders():
        stat = dict(re.findall(r"^(\w+) (\d+)$", _read(folder / "memory.stat"), re.MULTILINE))
        if used := _read(folder / "memory.current"):  # Version 2
            totals = [_read(folder / "memory.max"), _read(folder / "memory.high")]
            cache = ["active_file", "inactive_file", "slab_reclaimable"]
        else:
            used = _read(folder / "memory.usage_in_bytes")
            # The second takes in the parents that a container cannot see.
            totals = [
                _read(folder / "memory.limit_in_bytes"),
                stat.get("hierarchical_memory_limit", ""),
            ]
            cache = ["total_active_file", "total_inactive_file"]
        # The kernel counts cached files as used, but drops them before it kills anything.
        reclaimable = sum(int(stat.get(name, 0)) for name in cache)
        if numbers := [int(total) for total in totals if total.isdecimal()]:
            yield _limit("the container or cgroup", min(numbers), int(used or 0) - reclaimable)


def _cgroup_folders() -> Iterator[Path]:
    """Yield this process's memory cgroup and each parent in sight. Only Linux has any."""
    groups = {}
    for line in _read(_OWN_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(_OWN_PROCESS / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            root, mounted_at = map(_unescape, mount.split(" ")[3:5])
            # A container may have its own group mounted as the top, under another name.
            inside = groups[kind].is_relative_to(root) and ".." not in groups[kind].parts
            own = groups[kind].relative_to(root) if inside else PurePosixPath()
            yield from (Path(mounted_at, group) for group in (own, *own.parents))


def _unescape(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""


def _slurm_limits() -> Iterator[MemoryLimit]:
    """Where SLURM sets no cgroup, it adds up a job's resident memory, and kills it past this."""
    cores = _whole_number("SLURM_CPUS_ON_NODE") or _whole_number("SLURM_CPUS_PER_TASK") or 1
    # `--mem=0` asks for the whole node.
    total = _whole_number("SLURM_MEM_PER_NODE") or cores * _whole_number("SLURM_MEM_PER_CPU")
    if total:
        yield _limit("the SLURM job", total * _MEBIBYTE, _resident_in_slurm_job())


def _whole_number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _resident_in_slurm_job() -> int:
    first, job, resident = psutil.Process(), os.environ.get("SLURM_JOB_ID"), 0
    with contextlib.suppress(psutil.Error):
        while job and (parent := first.parent()) and parent.environ().get("SLURM_JOB_ID") == job:
            first = parent
    family = [first]
    with contextlib.suppress(psutil.Error):
        family += first.children(recursive=True)
    for process in family:
        with contextlib.suppress(psutil.Error):
            resident += process.memory_info().rss
    return resident


def _resource_limits() -> Iterator[MemoryLimit]:
    """These count what is mapped, touched or not. Windows has none, and macOS enforces none."""
    if sys.platform == "linux":
        import resource

        kinds = {
            "vms": (resource.RLIMIT_AS, "ulimit -v"),
            "data": (resource.RLIMIT_DATA, "ulimit -d"),
        }
        for counted, (kind, source) in kinds.items():
            if (total := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield _limit(source, total, getattr(psutil.Process().memory_info(), counted))
