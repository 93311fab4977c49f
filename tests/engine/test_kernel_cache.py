"""Numba's cache lasts from run to run, and must never give a kernel whose sources have changed."""

import ast
import importlib
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher

import axicon
from axicon._methods.simd import jit
from tests.lab import environment


def modules_with_kernels():
    for found in pkgutil.walk_packages(axicon.__path__, "axicon."):
        if not found.name.endswith("__main__"):
            module = importlib.import_module(found.name)
            own = [v for v in vars(module).values() if isinstance(v, Dispatcher)]
            if own := [kernel for kernel in own if kernel.__module__ == found.name]:
                yield module, own


def imported_from_axicon(module):
    """Return the file from which a module takes each name."""
    return {
        alias.asname or alias.name: Path(importlib.import_module(node.module).__file__)
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "axicon"
        for alias in node.names
    }


def test_every_kernel_is_cached_and_uses_only_sources_that_its_cache_watches():
    checked = 0
    for module, kernels in modules_with_kernels():
        imported = imported_from_axicon(module)
        for kernel in kernels:
            name, function = f"{module.__name__}.{kernel.__name__}", kernel.py_func
            is_inlined = kernel.targetoptions.get("inline") == "always"
            assert is_inlined or not isinstance(kernel._cache, NullCache), name
            has_checksum = function.__qualname__ != function.__name__
            watched = jit.watched_folders(Path(module.__file__)) if has_checksum else ()
            for used in imported.keys() & function.__code__.co_names:
                assert any(map(imported[used].is_relative_to, watched)), f"{name} uses {used}"
                checked += 1
    assert checked


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_when_its_neighbour_changes(tmp_path):
    (tmp_path / "scaling.py").write_text(
        "from axicon._methods.simd.jit import kernel\n"
        "from constants import GAIN\n"
        "@kernel\n"
        "def scale(value): return GAIN * value\n"
    )

    def result_and_cache_hits(gain):
        (tmp_path / "constants.py").write_text(f"GAIN = {gain}")
        script = "from scaling import scale; print(scale(1), len(scale.stats.cache_hits))"
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment(), text=True).strip()

    assert [result_and_cache_hits(gain) for gain in (2, 2, 3)] == ["2 0", "2 1", "3 0"]
