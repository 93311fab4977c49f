"""A released version's folder is never written again."""

import shutil

import pytest

from scripts import record_release
from tests.releases import record, released

FIRST = record.RELEASES[0]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FIRST, tmp_path / FIRST.name)


@pytest.mark.parametrize("version", released.digests())
def test_a_released_folder_is_as_it_was_released(version):
    advice = f"Restore tests/releases/{version} from git. Mend the code, or add a migration."
    assert released.digest(FIRST.with_name(version)) == released.digests()[version], advice


def test_every_earlier_version_is_listed_as_released():
    earlier = {release.name for release in record.RELEASES} - {record.THIS_RELEASE.name}
    assert "0.1.0" in earlier
    assert earlier <= released.digests().keys()


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: (folder / "interface.txt").write_text(""),
        lambda folder: (folder / "data" / "archive.json").unlink(),
        lambda folder: (folder / "data" / "new").touch(),
        lambda folder: (folder / "answers.json").rename(folder / "answers.old"),
    ],
    ids=["edited", "removed", "added", "renamed"],
)
def test_any_change_to_a_folder_changes_its_digest(change, copy):
    assert released.digest(copy) == released.digest(FIRST)
    change(copy)
    assert released.digest(copy) != released.digest(FIRST)


@pytest.mark.parametrize("arguments", [[], ["--afresh"], ["--release"]], ids=str)
def test_the_script_refuses_a_released_version(arguments, copy, monkeypatch):
    monkeypatch.setattr(record, "THIS_RELEASE", copy)
    with pytest.raises(SystemExit, match=f"{copy.name} is released"):
        record_release.main(arguments)
    assert released.digest(copy) == released.digest(FIRST)


def test_the_script_writes_a_version_until_it_has_released_it(tmp_path, monkeypatch):
    release = tmp_path / "9.0.0"
    (release / "data").mkdir(parents=True)
    monkeypatch.setattr(record, "THIS_RELEASE", release)
    monkeypatch.setattr(record, "current", lambda: {("axicon.load", "parameter")})
    monkeypatch.setattr(released, "LIST", shutil.copyfile(released.LIST, tmp_path / "list.txt"))
    record_release.main([])
    assert record.read(release) == record.current()
    record_release.main(["--release"])
    assert released.digests()["9.0.0"] == released.digest(release)
    with pytest.raises(SystemExit, match="is released"):
        record_release.main(["--afresh"])
