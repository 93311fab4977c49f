"""A hardened container: the installation and the home folder cannot be written, even by root."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import axicon
from tests.lab import AXICON, environment

pytestmark = pytest.mark.slow

ADVICE = "Set NUMBA_CACHE_DIR"
SCALE = "from scaling import scale; print(scale(21), len(scale.stats.cache_hits))"


@pytest.fixture
def hardened(tmp_path):
    """Return a function that runs a command with mounts of its own. It may write to `tmp_path`."""
    if subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("only root can mount a folder read-only")
    home, plugin = tmp_path / "home", tmp_path / "plugin"
    for folder in (home, plugin, tmp_path / "small"):
        folder.mkdir()
    (plugin / "scaling.py").write_text(
        "from axicon._methods.simd.jit import kernel\n@kernel\ndef scale(value): return 2 * value\n"
    )
    script = (
        'for folder in "$1" "$2" "$3"; do mount --bind -o ro "$folder" "$folder"; done; shift 3; '
        'mount -t tmpfs -o size=4k tmpfs small; exec "$@"'
    )
    frozen = [Path(axicon.__file__).parent, home, plugin]
    usual = environment(HOME=home, PYTHONPATH=plugin, XDG_CACHE_HOME="", NUMBA_CACHE_DIR="")
    usual = {name: value for name, value in usual.items() if value}

    def run(*command, **variables):
        done = subprocess.run(
            ["unshare", "--mount", "sh", "-ec", script, "sh", *frozen, *command],
            env=usual | variables,
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_a_file_is_reconstructed_with_one_word_of_advice(hardened, two_wires, tmp_path):
    done = hardened(*AXICON, "reconstruct", two_wires, "--method", "das", "-o", "image.npz")
    assert done.stderr.count(ADVICE) == 1
    expected = axicon.reconstruct(axicon.load(two_wires), method="das").data
    with np.load(tmp_path / "image.npz") as file:
        np.testing.assert_allclose(file["data"], expected, atol=1e-5 * np.abs(expected).max())


def test_every_kernel_is_imported_without_a_word(hardened):
    script = (
        "import importlib, pkgutil, axicon\n"
        "for found in pkgutil.walk_packages(axicon.__path__, 'axicon.'):\n"
        "    found.name.endswith('__main__') or importlib.import_module(found.name)"
    )
    assert hardened(sys.executable, "-c", script).stderr == ""


def test_the_advice_works_and_a_damaged_cache_mends_itself(hardened, tmp_path):
    def result_and_cache_hits():
        done = hardened(sys.executable, "-c", SCALE, NUMBA_CACHE_DIR="kernels")
        assert done.stderr == ""
        return done.stdout.strip()

    assert result_and_cache_hits() == "42 0"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")  # As a power cut leaves it.
    assert [result_and_cache_hits() for _ in range(2)] == ["42 0", "42 1"]


def test_a_cache_on_a_full_disk_costs_only_time(hardened):
    done = hardened(sys.executable, "-c", SCALE, NUMBA_CACHE_DIR="small")
    assert done.stdout == "42 0\n"
    assert "No space left on device" in done.stderr
    assert ADVICE in done.stderr
