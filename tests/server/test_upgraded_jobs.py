"""Jobs that an earlier version left unfinished."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np

import axicon
from axicon._store.group import Group
from tests.lab import ADMIN, Server

RELEASE = Path(__file__).parents[1] / "releases" / "0.1.0"
RECORDING, COLOR = "a1f813434b7c27cc", "33620015d572cc88"


def test_a_job_that_was_half_done_ends_with_todays_ensembles_and_fields(tmp_path):
    folder = shutil.copytree(RELEASE / "data", tmp_path / "data")
    # Two blocks of two frames: 0.1.0 counted three ensembles here, of which one spans the pause.
    echoes = Group.open(folder / "recordings" / RECORDING / "echoes.zarr", "echoes")
    echoes.add_vector("frame_times", "frame", np.array([0, 1e-4, 1, 1 + 1e-4]))
    echoes.annotate(arrays=["samples", "frame_times"])
    with contextlib.closing(sqlite3.connect(folder / "catalogue.sqlite")) as sql, sql:
        query = "SELECT id, recipe FROM jobs WHERE result_id = ?"
        job_id, text = sql.execute(query, [COLOR]).fetchone()
        recipe = json.loads(text) | {"ensemble": 2, "step": 1, "clutter": None}
        sql.execute("UPDATE recordings SET duration = 1 WHERE id = ?", [RECORDING])
        sql.execute("DELETE FROM measurements")
        sql.execute("DELETE FROM results WHERE id = ?", [COLOR])
        change = "UPDATE jobs SET state = 'running', done = '[[0, 1]]', recipe = ? WHERE id = ?"
        sql.execute(change, [json.dumps(recipe), job_id])

    key = json.loads((RELEASE / "answers.json").read_text("utf-8"))["keys"][ADMIN]
    with Server("serve", data_dir=folder) as server, server.client(key) as lab:
        result = lab.wait(job_id, timeout=120)
        expected = axicon.Recipe(**recipe).run(lab.echoes(RECORDING))
        assert (result.version, result.n_frames) == (axicon.__version__, 2)
        found = lab.read(result.id, field="radial_velocity")
    np.testing.assert_allclose(found, expected.radial_velocity, atol=1e-4)
    assert not (folder / "results" / f"{COLOR}.zarr").exists()
