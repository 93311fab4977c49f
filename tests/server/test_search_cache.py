"""The search in memory, against a slow twin that asks the catalogue each time."""

import datetime
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import delete, select, update

from axicon_server.access.caller import SHELL, Caller
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import GrantRow, StudyRow, TagRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.studies import search_cache
from axicon_server.studies.columns import Columns, Entry
from axicon_server.studies.index import fold, index
from axicon_server.studies.search import Search, search_studies

WORDS = ("Liver", "liverish", "Zoë", "µ_5%", "颈动脉", "a")
TAGS = ("flow", "flo", "größe")
HOLDERS = ("ann", "bob", "group")
CALLERS = (
    SHELL,
    Caller("user", "ann", "ann", ("ann", "group")),
    Caller("user", "ann", "ann", ("ann",)),
    Caller("user", "bob", "bob", ("bob", "group")),
)
DAYS = [datetime.date(2025, 1, day) for day in (1, 2, 3)]


@pytest.fixture
def archive(tmp_path, new_database):
    with (archive := Archive(tmp_path, new_database())).serving():
        yield archive


def add(session, title="Liver"):
    study = StudyRow(id=new_id(), title=title, date=DAYS[0])
    index(study)
    session.add(study)
    return study


def change(session, chance):
    """Make one change, by the ORM or by plain SQL."""
    studies = session.scalars(select(StudyRow).order_by(StudyRow.number)).all()
    if not studies or chance.random() < 0.15:
        return add(session)
    study, holder = chance.choice(studies), chance.choice(HOLDERS)
    match chance.choice(["edit"] * 3 + ["share"] * 4 + ["unshare", "move", "bin", "erase"]):
        case "edit":
            study.title, study.date = " ".join(chance.sample(WORDS, 3)), chance.choice(DAYS)
            kept = {tag.name: tag for tag in study.tags}
            study.tags = [kept.get(name) or TagRow(name=name) for name in chance.sample(TAGS, 2)]
            index(study)
        case "share":
            session.merge(GrantRow(holder_id=holder, study_number=study.number, role="viewer"))
        case "unshare":
            session.execute(delete(GrantRow).where(GrantRow.study_number == study.number))
        case "move" if not study.grants:
            moved = update(GrantRow).filter_by(study_number=chance.choice(studies).number)
            session.execute(moved.values(study_number=study.number))
        case "bin":
            study.deleted = None if study.deleted else study.created
        case "erase":  # SQLite gives the last one's number to the next.
            session.delete(studies[-1])
    return None


def twin(visit, search):
    with visit.reading() as view:
        return [
            study.id
            for study in view.session.scalars(view.studies().order_by(StudyRow.number.desc()))
            if all(word in study.search_text for word in fold(search.text).split())
            and set(search.tag) <= {tag.name for tag in study.tags}
            and study.date >= (search.since or DAYS[0])
        ]


def test_a_search_follows_every_change_by_another_process(archive, monkeypatch):
    monkeypatch.setattr(search_cache, "_MAX_CALLERS", 3)
    monkeypatch.setattr(search_cache, "_MAX_CHANGES", 4)
    chance, totals = random.Random(0), set()
    other = Archive(archive.folders.root, archive.catalogue.url.render_as_string(False)).catalogue
    for _ in range(200):
        with other.writing() as session:
            change(session, chance)
        visit = Visit(archive, chance.choice(CALLERS))
        narrow = Search(
            text=chance.choice(WORDS)[chance.randrange(2) :].upper(),
            tag=chance.sample(TAGS, chance.randrange(2)),
            since=chance.choice([None, *DAYS]),
            limit=3,
        )
        for search in (Search(limit=3), narrow):
            page, expected = search_studies(visit, search), twin(visit, search)
            assert ([study.id for study in page.studies], page.total) == (
                expected[:3],
                len(expected),
            )
        totals.add(page.total)
    other.close()
    assert {0, 1, 2, 3, 4} <= totals


def test_a_transaction_gets_its_own_moment_after_a_later_one_was_seen(archive):
    cache, visit = search_cache.SearchCache(), Visit(archive, SHELL)
    with archive.catalogue.writing() as session:
        add(session)
    with visit.reading() as earlier:
        assert cache.look(earlier)[1].sum() == 1
        with archive.catalogue.writing() as session:
            add(session)
        with visit.reading() as later:
            assert [cache.look(view)[1].sum() for view in (later, earlier, later)] == [2, 1, 2]


def test_only_the_study_that_changed_is_read_again(archive, monkeypatch):
    with archive.catalogue.writing() as session:
        for _ in range(30):
            add(session)
    visit, read, make = Visit(archive, SHELL), [], Entry.of
    assert search_studies(visit, Search()).total == 30
    monkeypatch.setattr(Entry, "of", lambda *row: read.append(row[1]) or make(*row))
    with archive.catalogue.writing() as session:
        add(session, "Heart")
    assert [search_studies(visit, Search(text=text)).total for text in ("", "heart")] == [31, 1]
    assert read == ["heart"]


@given(
    st.lists(st.text("ab é颈", max_size=6), max_size=5), st.text("abé颈", min_size=1, max_size=8)
)
def test_a_part_is_found_just_where_python_finds_it(texts, part):
    columns = Columns({n: Entry.of(DAYS[0], text, "", [text]) for n, text in enumerate(texts)})
    assert columns.with_text(part).tolist() == [part in text for text in texts]
    assert columns.with_tag(part).tolist() == [part == text for text in texts]
