"""`axicon --help` is quick because of what it does not import."""

import re
import subprocess
import sys
from importlib.metadata import entry_points

from axicon._cli.app import build
from tests.lab import environment, run


def test_help_imports_no_command_and_no_numerical_library():
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from axicon._cli.app import main; main()"
    )
    command = [sys.executable, "-c", script, "--help"]
    output = subprocess.check_output(command, env=environment(PYTHONUTF8=1), encoding="utf-8")
    modules = set(output.splitlines()[-1].split())
    assert "typer" in modules
    assert not modules & {"numpy", "pydantic", "axicon_client", "axicon_station", "axicon_server"}
    assert not modules & {entry.module for entry in entry_points(group="axicon.commands")}


def test_help_lists_each_command_with_its_own_summary():
    listed = dict(re.findall(r"^│ (\w+) +(.*?) *│$", run("--help").stdout, re.MULTILINE))
    summaries = {name: command.help.split("\n\n")[0] for name, command in build().commands.items()}
    assert listed == {name: " ".join(text.split()) for name, text in summaries.items()}
    assert "Did you mean 'serve'" in run("sevre").stderr


def test_a_labs_own_commands_are_listed_and_run(tmp_path):
    (metadata := tmp_path / "lab_tools-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: lab-tools\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[axicon.commands]\ngreet = lab_tools:greet\nhail = lab_tools:alias"
    )
    (tmp_path / "lab_tools.py").write_text(
        'def greet(name: str = "you"):\n    "Say hello."\n    print("Hello", name)\nalias = greet'
    )
    listing = run("--help", PYTHONPATH=tmp_path).stdout
    assert re.findall(r"(\w+) +Say hello", listing) == ["greet", "hail"]
    assert run("greet", PYTHONPATH=tmp_path, AXICON_NAME="lab").stdout == "Hello lab\n"
