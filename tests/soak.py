"""Kill the server, the station and the worker at random, and see that nothing is lost.

Recordings, uploads and jobs run all the while. The scanner replays frames of known noise, so every
stored frame is compared with its truth, and every result with the library's.
"""

import argparse
import contextlib
import functools
import random
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import axicon
from axicon_client import ServerError, UnreachableError
from tests.lab import Server, eventually, stored_numbers
from tests.scenes import cine_variables, save_must

VICTIMS = ("server", "station", "worker")
# Delay-and-sum, so that a job lasts long enough to be hit.
RECIPE = {"method": "das", "f_number": 0, "grid": {"dx": 1e-4, "dz": 5e-5}}


class Soak:
    def __init__(self, folder, seed, database):
        variables = cine_variables()
        variables["RF"] = np.random.default_rng(seed).integers(-99, 99, (400, 64, 101), np.int16)
        self.file = save_must(folder / "noise.mat", variables)
        self.truth = axicon.load(self.file)
        self.seed, self.ending = seed, threading.Event()
        self.server = Server("serve", data_dir=folder / "data", database=database)
        self.station = self.start_station()
        self.lab = self.server.client()
        self.study = self.lab.create_study("Soak")
        self.acknowledged, self.uploads, self.jobs, self.cut_short = Counter(), [], [], set()
        self.busy, self.tally = set(), Counter()

    def close(self):
        self.lab.close()
        self.station.__exit__()
        self.server.__exit__()

    def start_station(self):
        return self.server.station("--driver", "replay", "--file", self.file, "--frame-rate", 50)

    def repeat(self, step):
        """Take a step until the end. What a kill cuts off was never acknowledged."""
        chance = random.Random(f"{self.seed} {step.__name__}")
        while not self.ending.wait(0.05):
            try:
                step(chance)
            except ServerError as error:
                expected = ("no scanner", "no recording", "starting", "no frames", "is running")
                lost = isinstance(error, UnreachableError) or error.status == 409
                if not lost and not any(words in str(error) for words in expected):
                    raise

    def record(self, chance):
        kinds = [{}, {}, {"n_frames": chance.randint(1, 150)}, {"last_seconds": 1}]
        self.lab.stop_recording("replay")
        options = chance.choice(kinds) | {"reconstruct": chance.random() < 0.3}
        self.acknowledged[self.lab.record("replay", self.study.id, **options).id] += 0
        self.ending.wait(chance.uniform(0.2, 4) if "last_seconds" not in options else 0)

    def upload(self, chance):
        self.busy.add("upload")
        try:
            self.uploads.append(self.lab.upload(self.study.id, self.file).id)
        finally:
            self.busy.remove("upload")
        self.ending.wait(chance.uniform(0, 1))

    def submit(self, chance):
        if self.uploads and len(self.lab.jobs("queued")) < 1:
            self.jobs.append(self.lab.submit(chance.choice(self.uploads), RECIPE, stop=64).id)
        self.ending.wait(0.3)

    def observe(self, _):
        """Note each count that the station or the server has claimed to have on disk."""
        if take := self.lab.recorder("replay").take:
            self.acknowledged |= {take.recording_id: take.n_frames}
            self.acknowledged |= {take.recording_id: self.lab.recording(take.recording_id).n_frames}

    def kill(self, victim):
        take = self.lab.recorder("replay").take
        under_way = {*self.busy, *["recording"] * bool(take and take.active)}
        under_way |= {"job"} if self.lab.jobs("running") else set()
        self.tally.update([f"kills of the {victim}", *(f"kills during: {w}" for w in under_way)])
        if victim == "server":
            assert "Traceback" not in self.server.output, self.server.output
            self.server.restart()
        elif victim == "worker":
            (worker := self.server.own_worker()).kill()
            eventually(lambda: not worker.is_running())
        else:
            self.station.process.kill()
            self.station.process.wait()
            spools = (self.server.data_dir / "spool" / "replay").glob("*/manifest")
            self.cut_short |= {m.parent.name for m in spools if not m.with_name("ending").exists()}
            assert "Traceback" not in self.station.output, self.station.output
            self.station.__exit__()
            self.server.scanner("replay", "offline")
            self.station = self.start_station()

    def run(self, kills):
        chance = random.Random(self.seed)
        victims = [VICTIMS[index % len(VICTIMS)] for index in range(kills)]
        chance.shuffle(victims)
        with ThreadPoolExecutor(4) as pool:
            steps = (self.record, self.upload, self.submit, self.observe)
            activities = [pool.submit(self.repeat, step) for step in steps]
            try:
                eventually(lambda: self.jobs)
                for victim in victims:
                    self.server.scanner("replay")
                    time.sleep(chance.uniform(0.1, 3))
                    self.kill(victim)
            finally:
                self.ending.set()
        for activity in activities:
            activity.result()
        self.verify()
        return self.tally

    def verify(self):
        lab, spool = self.lab, self.server.data_dir / "spool" / "replay"
        self.server.scanner("replay")
        lab.stop_recording("replay")
        eventually(lambda: [path.name for path in spool.iterdir()] == ["lock"])
        eventually(lambda: not lab.jobs("queued") + lab.jobs("running"), 600)
        study = lab.study(self.study.id)
        recordings = {recording.id: recording for recording in study.recordings}
        assert {*self.acknowledged, *self.uploads, *self.cut_short} <= set(recordings)
        for recording in study.recordings:
            self.verify_recording(recording)
        assert set(self.jobs) <= {job.id for job in study.jobs}
        for job in study.jobs:
            assert job.state == "done", job
            self.verify_result(lab.result(job.result_id), recordings[job.recording_id])
        checked = self.server.command("check")
        assert (checked.returncode, checked.stderr) == (0, ""), checked.stderr
        left = [p for p in self.server.files() if p.suffix == ".partial" or "unsettled" in p.parts]
        assert left == []

    def numbers(self, recording):
        if recording.original:
            return np.arange(len(self.truth.samples))
        return stored_numbers(self.server, recording.id)

    def verify_recording(self, recording):
        assert recording.final
        assert recording.n_frames >= self.acknowledged[recording.id], recording
        assert recording.state == ("interrupted" if recording.id in self.cut_short else "complete")
        if recording.n_frames:
            numbers = self.numbers(recording)
            expected = self.truth.samples[numbers % len(self.truth.samples)]
            assert np.array_equal(self.lab.echoes(recording.id).samples, expected)
            assert (np.diff(numbers) > 0).all()
            assert np.ptp(numbers) + 1 <= recording.n_frames + recording.lost_frames
        self.tally["uploads" if recording.original else f"{recording.state} recordings"] += 1
        self.tally["frames compared"] += recording.n_frames
        self.tally["frames that the scanner dropped"] += recording.lost_frames

    def verify_result(self, result, recording):
        numbers = self.numbers(recording)[: result.n_frames] % len(self.truth.samples)
        expected = images(self.truth, axicon.Recipe(**result.recipe))[numbers]
        assert np.abs(self.lab.read(result.id) - expected).max() <= 1e-4 * result.peak
        self.tally["jobs done"] += 1


@functools.cache
def images(acquisition, recipe):
    return recipe.run(acquisition).data


def soak(folder, kills, seed, database=None):
    """Return counts of what happened, or raise `AssertionError`."""
    with contextlib.closing(Soak(folder, seed, database)) as lab:
        return lab.run(kills)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--database", help="the URL of an empty PostgreSQL database")
    with tempfile.TemporaryDirectory() as folder:
        tally = soak(Path(folder), **vars(parser.parse_args()))
    for name, count in sorted(tally.items()):
        print(f"{count:>8,} {name}")
    print("No acknowledged frame was lost, and every accepted job finished.")
