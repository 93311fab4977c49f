"""The quick ways to run a command, beside a new interpreter."""

import signal

import pytest

from tests.lab import Server, eventually, run


def outcome(done):
    return done.returncode, done.stdout, done.stderr.replace("python -m axicon", "axicon")


@pytest.mark.slow
@pytest.mark.parametrize("options", [["--json"], ["--pitch", "-1"], ["--no-such-option"]], ids=str)
def test_a_call_and_a_fork_give_what_a_new_interpreter_gives(two_wires, options):
    fresh = outcome(run("info", two_wires, *options, fresh=True))
    assert outcome(run("info", two_wires, *options)) == fresh
    assert outcome(run("info", two_wires, *options, AXICON_UNUSED=1)) == fresh


def test_a_forked_server_is_killed_like_any_other_and_its_worker_follows(tmp_path):
    with Server("serve", data_dir=tmp_path) as server:
        worker = server.own_worker()
        server.process.kill()
        assert server.process.wait(60) == -signal.SIGKILL
        eventually(lambda: not worker.is_running())


@pytest.mark.slow
def test_a_module_on_the_path_hides_one_that_a_fork_has_loaded(tmp_path):
    (tmp_path / "typer.py").write_text("raise SystemExit(7)")
    assert run("--version", PYTHONPATH=tmp_path).returncode == 7
