"""A release's record of its interface: on each line a subject, and then the facts about it."""

import itertools
from pathlib import Path

import axicon
from tests.releases.commands import command_facts
from tests.releases.names import python_facts
from tests.releases.routes import route_facts

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))
THIS_RELEASE = Path(__file__).parent / axicon.__version__


def as_pairs(facts):
    return {(subject, fact) for subject, about in facts for fact in about}


def current():
    """Return today's interface, as pairs of a subject and a fact."""
    return as_pairs(itertools.chain(python_facts(), command_facts(), route_facts()))


def read(release):
    path = release / "interface.txt"
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    split = (line.partition(": ") for line in lines)
    return as_pairs((subject, about.split(" | ")) for subject, _, about in split)


def as_text(pairs):
    grouped = itertools.groupby(sorted(pairs), key=lambda pair: pair[0])
    return "".join(f"{name}: {' | '.join(fact for _, fact in own)}\n" for name, own in grouped)


def write(release, pairs):
    release.mkdir(exist_ok=True)
    (release / "interface.txt").write_text(as_text(pairs), "utf-8", newline="\n")
