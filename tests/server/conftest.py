import pytest

from tests.postgres import postgres


@pytest.fixture(scope="session")
def new_postgres():
    with postgres() as new_database:
        yield new_database


@pytest.fixture(scope="module", params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def new_database(request):
    """Every test here that asks for a server runs on both databases."""
    return request.getfixturevalue("new_postgres") if request.param == "postgres" else lambda: None
