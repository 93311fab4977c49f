"""Fair shares, and ranges of frames."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from axicon_server.jobs.schedule import FairShare, Work, merged


def test_users_get_equal_turns_however_many_jobs_they_have():
    users = ["many"] * 10 + ["two", "two", "one"]
    works = [Work(str(n), user, 1000, [], chunk=1) for n, user in enumerate(users)]
    share = FairShare()
    turns = Counter(share.choose(works).result_id for _ in range(60))
    assert turns == {"0": 10, "1": 10, "10": 10, "11": 10, "12": 20}


@given(st.integers(1, 300), st.integers(1, 16), st.randoms())
def test_ranges_cover_each_frame_once_in_whole_chunks_whatever_is_lost(n_frames, chunk, random):
    work, made = Work("job", "user", n_frames, [], chunk=chunk), []
    for step in range(10_000):
        while work.gaps() and len(work.running) < 3:
            assert work.take(n_workers=2).start % chunk == 0
        if not work.running:
            break
        work.running.remove(part := random.choice(sorted(work.running, key=min)))
        if step > 20 or random.random() < 0.7:
            made += part
            work.done = merged([*work.done, (part.start, part.stop)])
            work.seconds_per_frame = random.uniform(0.01, 2)
    assert (sorted(made), work.done) == (list(range(n_frames)), [[0, n_frames]])


def started(name, user):
    return Work(name, user, 1000, [], chunk=1, seconds_per_frame=1)


def test_a_newcomer_goes_next_whatever_they_used_before():
    share, earlier = FairShare(), started("earlier", "other")
    many = [started(str(n), "many") for n in range(50)]
    share.choose([earlier])
    share.charge("other", 600)
    for _ in range(5):
        share.choose(many)
        share.charge("many", 0.01)
    assert share.choose([*many, single := started("single", "other")]) is single


def test_a_range_of_a_minute_is_repaid_with_a_minute():
    share, slow, quick = FairShare(), started("slow", "a"), started("quick", "b")
    assert share.choose([slow]) is slow
    share.admit([slow, quick])
    share.charge("a", 60)
    assert [share.choose([slow, quick]) for _ in range(60)] == [quick] * 59 + [slow]


def test_two_who_keep_arriving_do_not_starve_a_third():
    share, steady, turns = FairShare(), started("steady", "c"), Counter()
    for number in range(90):
        share.admit([steady])
        turns[share.choose([steady, *(started(str(number), user) for user in "ab")]).user] += 1
    assert turns["c"] >= 30


def test_a_jobs_first_range_runs_alone():
    share, work = FairShare(), Work("job", "user", 1000, [], chunk=1)
    work.take(n_workers=12)
    assert share.choose([work]) is None
    work.seconds_per_frame = 1
    assert share.choose([work]) is work
