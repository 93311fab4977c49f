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
