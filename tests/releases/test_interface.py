"""The public names, options and routes, beside what each release recorded."""

import pytest
from fastapi import FastAPI
from pydantic import create_model

import axicon
from tests.releases import record
from tests.releases.routes import described_facts


@pytest.fixture(scope="module")
def today():
    return record.current()


@pytest.mark.parametrize("release", record.RELEASES, ids=lambda release: release.name)
def test_nothing_that_was_released_is_gone_or_changed(release, today):
    if lost := record.read(release) - today:
        pytest.fail(f"Programs for {release.name} rely on these:\n{record.as_text(lost)}", False)


def test_all_that_is_public_is_on_record(today):
    if new := today - record.read(record.THIS_RELEASE):
        advice = "If these are meant to be public, run `python -m scripts.record_release`"
        pytest.fail(f"{advice}:\n{record.as_text(new)}", False)


def original(file: str, speed: float = 1540.0): ...
def with_an_option(file: str | bytes, speed: float = 1540.0, *, gain: float = 0): ...
def with_a_demand(file: str, speed: float = 1540.0, *, gain: float): ...
def with_another_default(file: str, speed: float = 1480.0): ...
def with_another_order(file: str, gain: float = 0, speed: float = 1540.0): ...
def with_another_name(file: str, c: float = 1540.0): ...
def with_another_type(file: bytes, speed: float = 1540.0): ...


@pytest.mark.parametrize(
    "changed",
    [with_a_demand, with_another_default, with_another_order, with_another_name, with_another_type],
)
@pytest.mark.slow
def test_a_changed_signature_breaks_the_record_and_a_wider_one_extends_it(changed, monkeypatch):
    def facts(function):
        monkeypatch.setattr(axicon, "load", function)
        return record.as_pairs(record.python_facts())

    assert facts(original) - facts(changed)
    assert facts(original) < facts(with_an_option)


def test_a_changed_field_breaks_the_record_and_a_new_one_extends_it():
    def facts(**fields):
        app, model = FastAPI(), create_model("Probe", **fields)

        @app.post("/probes")
        def add(probe: model) -> list[model]: ...

        return record.as_pairs(described_facts(app.openapi()))

    before = facts(pitch=float)
    assert before < facts(pitch=float, radius=(float, 0.0))
    for fields in ({"pitch": str}, {"spacing": float}, {"pitch": float, "radius": float}):
        assert before - facts(**fields)
