"""Seeded random plays among three people, on a real server, judged by a model of their rights.

`AXICON_TEST_SEEDS=20` plays more of them.
"""

import collections
import contextlib
import math
import os
import random
import time

import pytest

from tests.lab import ADMIN, PASSWORD, eventually
from tests.people import SCANNER, Person, dated_station

pytestmark = pytest.mark.slow

NAMES = ("ada", "ben", "cy")
SEEDS = range(int(os.environ.get("AXICON_TEST_SEEDS", 1)))


@pytest.fixture(scope="module")
def new_database():
    return lambda: None


class Spells:
    """When someone was shut out: from the answer that began it to the request that ended it."""

    def __init__(self):
        self.spells = []

    def set(self, shut_out, asked):
        if shut_out and not self.is_open:
            self.spells.append([time.monotonic(), math.inf])
        elif self.is_open and not shut_out:
            self.spells[-1][1] = asked

    @property
    def is_open(self):
        return bool(self.spells) and self.spells[-1][1] == math.inf

    def among(self, times):
        return [t for t in times if any(start < t < end for start, end in self.spells)]


class Play:
    """The model never asks the server who may watch. A limit ends only by a deliberate act."""

    def __init__(self, admin, people, shared_study, seed):
        self.admin, self.people, self.shared_study = admin, people, shared_study
        self.random, self.done = random.Random(seed), collections.Counter()
        self.holder, self.members, self.disabled, self.signed_out = None, None, set(), set()
        self.excluded, self.shut = ({n: Spells() for n in NAMES} for _ in range(2))
        self.sessions_ended = {}

    def step(self):
        moves = {
            **{self.take: 2 if self.holder else 14, self.start: 4, self.stop: 1},
            **{self.limit: 6, self.lift: 3, self.release: 2, self.hand_over: 4, self.expire: 1},
            **{self.record: 4, self.keep_last_seconds: 6, self.stop_recording: 2},
            **{self.sign_out: 1, self.disable: 1, self.lock_out_the_administrator: 1},
            self.come_back: 6 * len(self.signed_out),
        }
        (move,) = self.random.choices(list(moves), list(moves.values()))
        # It is mostly the holder who acts, and the others try too.
        name = self.random.choice([*NAMES, *[self.holder] * 12 * bool(self.holder)])
        self.play(move, name)
        time.sleep(self.random.choice([0, 0, 0.1, 0.3]))

    def play(self, move, name):
        asked = time.monotonic()
        if (answer := move(self.people[name])) is not None:
            assert answer.status_code < 500, answer.text
            self.done[move.__name__] += answer.is_success
        for other in NAMES:
            self.excluded[other].set(self.members is not None and other not in self.members, asked)
            self.shut[other].set(other in self.disabled, asked)
        if self.holder and self.holder not in self.signed_out:
            self.people[self.holder].do("control/take", seconds=3600, renew=True)
        assert self.admin.get(f"{SCANNER}/control").json()["holder"] == self.holder, move

    def command(self, person, answer):
        if answer.is_success and self.holder is None:
            self.holder = person.name
            if self.members and person.name not in self.members:
                self.members = None
        assert not answer.is_success or self.holder == person.name
        return answer

    def take(self, person):
        return self.command(person, person.do("control/take", seconds=3600))

    def start(self, person):
        return self.command(person, person.do("start"))

    def stop(self, person):
        return person.do("stop")

    def record(self, person):
        return self.command(person, person.record(**self.destination()))

    def keep_last_seconds(self, person):
        return self.command(person, person.record(last_seconds=60, **self.destination()))

    def destination(self):
        return self.random.choice([{}, {}, {"study_id": self.shared_study}])

    def stop_recording(self, person):
        return self.command(person, person.do("recorder/stop"))

    def limit(self, person):
        watchers = self.random.sample(NAMES, self.random.choice([0, 0, 1]))
        if (answer := person.limit(watchers)).is_success:
            self.members = {person.name, *watchers}
        return answer

    def lift(self, person):
        if (answer := person.limit(None)).is_success:
            self.members = None
        return answer

    def release(self, person):
        if (answer := person.do("control/release")).is_success and self.holder:
            self.holder = self.members = None
        return answer

    def hand_over(self, person):
        successor = self.random.choice([name for name in NAMES if name != person.name])
        if successor in self.signed_out - self.disabled:  # Their lease would run out unseen.
            return None
        if (answer := person.do("control/hand-over", username=successor)).is_success:
            self.holder, self.members = successor, self.members and self.members | {successor}
        return answer

    def expire(self, person):
        if (answer := person.do("control/take", seconds=1, renew=True)).is_success:
            self.holder = None
            time.sleep(1.4)
            eventually(lambda: self.admin.get(f"{SCANNER}/control").json()["watchers"] is None)
        return answer

    def sign_out(self, person):
        return self.leave(person, person.http.post("/auth/sign-out"))

    def disable(self, person):
        self.disabled.add(person.name)
        return self.leave(
            person, self.admin.patch(f"/users/{person.name}", json={"disabled": True})
        )

    def leave(self, person, answer):
        self.sessions_ended.setdefault(person.cookie, time.monotonic())
        self.signed_out.add(person.name)
        self.holder = None if self.holder == person.name else self.holder
        return answer.raise_for_status()

    def come_back(self, _):
        name = self.random.choice(sorted(self.signed_out))
        if name in self.disabled:
            self.admin.patch(f"/users/{name}", json={"disabled": False}).raise_for_status()
            assert self.people[name].http.get("/me").status_code == 401
        self.disabled.discard(name)
        self.signed_out.remove(name)
        return self.people[name].sign_in().raise_for_status()

    def lock_out_the_administrator(self, _):
        change = self.random.choice([{"disabled": True}, {"admin": False}, None])
        route = f"/users/{ADMIN}"
        _ = self.admin.patch(route, json=change) if change else self.admin.post(f"{route}/reset")
        return self.admin.post(
            "/auth/sign-in", json={"username": ADMIN, "password": PASSWORD}
        ).raise_for_status()

    def judge(self):
        """Return how many frames reached people, by each route. None of them may be a leak."""
        while self.signed_out:
            self.play(self.come_back, NAMES[0])
        self.admin.post(f"{SCANNER}/stop").raise_for_status()
        reached = collections.Counter()
        for name, person in self.people.items():
            assert self.excluded[name].among(person.seen) == [], f"{name} saw a private scan"
            assert self.shut[name].among(person.seen) == [], f"{name} was disabled"
            # Signing out ends a session, and not its person's right to watch.
            for cookie, times in person.seen_by_session.copy().items():
                assert max(times) < self.sessions_ended.get(cookie, math.inf), f"{name} had left"
            reached["live"] += len(person.seen)
            for study in person.http.get("/studies?limit=200").json()["studies"]:
                for recording in person.http.get(f"/studies/{study['id']}").json()["recordings"]:
                    times = person.finished(recording["id"])[1]
                    assert self.excluded[name].among(times) == [], f"{name} has {recording}"
                    # A study that is shared stays so while one of its members is disabled.
                    if study["id"] != self.shared_study:
                        assert self.shut[name].among(times) == [], f"{name} has {recording}"
                    reached["recorded"] += len(times)
        everyones = [t for person in self.people.values() for t in person.seen]
        reached["kept from someone"] = sum(len(self.excluded[n].among(everyones)) for n in NAMES)
        return reached


@pytest.mark.parametrize("seed", SEEDS)
def test_no_echo_or_frame_reaches_one_who_could_not_watch_it(server, tmp_path, seed):
    with contextlib.ExitStack() as stack:
        stack.enter_context(dated_station(server, tmp_path))
        server.scanner("dated")
        admin, lab = stack.enter_context(server.http()), stack.enter_context(server.client())
        people = {name: stack.enter_context(Person(server, name)) for name in NAMES}
        lab.accounts.invite("deputy", admin=True)
        shared = lab.create_study("Everyone's").id
        for name in NAMES:
            lab.share(shared, name, "editor")
        play = Play(admin, people, shared, seed)
        for _ in range(200):
            play.step()
        reached = play.judge()
    print(dict(play.done), dict(reached))
    assert len(+play.done) >= 14, play.done
    assert min(reached.values()) > 20, reached
    assert "Traceback" not in server.output


@pytest.mark.parametrize("seed", SEEDS)
def test_an_administrator_can_always_sign_in(server, seed):
    """Invitations are often lost. Only a password that somebody has chosen counts as a way in."""
    dice, outcomes = random.Random(seed), collections.Counter()
    names = (ADMIN, *NAMES[:2])
    for name in names[1:]:
        server.add_user(name)
    with server.http(key="") as browser:

        def administers(name):
            signed_in = browser.post("/auth/sign-in", json={"username": name, "password": PASSWORD})
            return signed_in.is_success and browser.get("/me").json()["admin"]

        administrators, has_password, disabled = {ADMIN}, set(names), set()
        for _ in range(70):
            able = has_password - disabled
            assert administrators & able, "Everyone is locked out."
            actor = dice.choice(sorted(administrators & able))
            assert administers(actor)
            target = dice.choice([actor, *names])
            change = dice.choice(
                [None, *({f: v} for f in ("admin", "disabled") for v in (False, True))]
            )
            route = f"/users/{target}"
            answer = browser.patch(route, json=change) if change else browser.post(f"{route}/reset")
            outcomes[answer.status_code, target == actor] += 1
            if not answer.is_success:
                continue
            if not change:
                has_password.discard(target)
                accepted = {"secret": answer.json()["secret"], "password": PASSWORD}
                if dice.random() < 0.7 and browser.post("/auth/accept", json=accepted).is_success:
                    has_password.add(target)
            for field, group in (("admin", administrators), ("disabled", disabled)):
                if field in (change or ()):
                    (group.add if change[field] else group.discard)(target)
    assert outcomes.keys() == {(200, True), (200, False), (409, True)}, outcomes
