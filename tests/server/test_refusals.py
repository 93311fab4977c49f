"""The words of the API's refusals, and choices in any spelling."""

from typing import Annotated

import pytest
from fastapi import FastAPI, Query
from starlette.testclient import TestClient

from axicon_client._messages import SettingsChange
from axicon_server.accounts.sign_in import SignIn
from axicon_server.errors import explain_errors
from axicon_server.jobs.service import NewJob
from axicon_server.recordings.upload import Upload


@pytest.fixture(scope="module")
def api():
    app = FastAPI()
    explain_errors(app)

    @app.post("/settings")
    def configure(change: SettingsChange):
        return change.model_dump(exclude_unset=True)

    @app.post("/upload")
    def upload(options: Annotated[Upload, Query()]):
        return options.model_dump(exclude_none=True)

    @app.post("/jobs")
    def submit(job: NewJob): ...

    @app.post("/auth/sign-in")
    def sign_in(who: SignIn): ...

    with TestClient(app) as client:
        yield client


def test_choices_and_lists_are_taken_as_they_are_typed(api):
    typed = {"method": "DAS", "chain": [{"scheme": "Array beams"}], "motion": {"mode": "Colour"}}
    meant = {"method": "das", "chain": [{"scheme": "array_beams"}], "motion": {"mode": "color"}}
    assert api.post("/settings", json=typed).json() == meant
    query = {
        "name": "a",
        "time_zero": "Centre",
        "angles": "-0.1:0.1:0.1",
        "sources": ["0,1", "1,1"],
    }
    assert api.post("/upload", params=query).json() == query | {
        "time_zero": "center",
        "angles": [-0.1, 0, 0.1],
        "sources": [[0, 1], [1, 1]],
    }


@pytest.mark.parametrize(
    ("path", "body", "detail"),
    [
        ("/settings", {"dpeth": 1}, "There is no field called 'dpeth'. Did you mean 'depth'?"),
        ("/settings", {"part": 9}, "part is 9, but must be at least 0 and below 8."),
        ("/settings", [], "body is [], but must be a group of named fields."),
        ("/upload?name=a&pich=1", None, "There is no field called 'pich'. Did you mean 'pitch'?"),
        (
            "/jobs",
            {"recording_id": "a", "recipe": {"metod": "das"}},
            "There is no field called 'recipe.metod'. Did you mean 'method'?",
        ),
        ("/auth/sign-in", {"username": "a", "password": 123456}, "password must be text."),
    ],
)
def test_a_refusal_is_in_plain_words(api, path, body, detail):
    answer = api.post(path, json=body)
    assert (answer.status_code, answer.json()["detail"]) == (422, detail)
