import pytest

from tests.soak import VICTIMS, soak

pytestmark = pytest.mark.slow


def test_hard_kills_lose_nothing(tmp_path, new_database):
    tally = soak(tmp_path, kills=6, seed=1, database=new_database())
    assert [tally[f"kills of the {victim}"] for victim in VICTIMS] == [2, 2, 2]
    assert all(tally[name] for name in ("frames compared", "uploads", "jobs done"))
