import pytest

from tests.verasonics_scripts import Script


@pytest.fixture
def script(tmp_path):
    return Script(tmp_path)
