"""What the manual's prose points to exists: pages, headings, commands and their options."""

import re

import pytest

from tests.manual.pages import PAGES, ROOT, tokens
from tests.releases.commands import commands

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def spans(page):
    return [child for token in tokens(page) for child in token.children or ()]


def anchors(page):
    parsed = tokens(page)
    titles = (
        parsed[n + 1].content for n, token in enumerate(parsed) if token.type == "heading_open"
    )
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_every_link_leads_somewhere(page):
    broken = []
    for link in (span.attrs.get("href") or span.attrs.get("src") for span in spans(page)):
        if link and "://" not in link:
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


@pytest.fixture(scope="module")
def options():
    """Return each command's options, and each group's commands."""
    return {
        name: {word for p in command.params for word in (*p.opts, *p.secondary_opts)}
        | {"--help", *getattr(command, "commands", ())}
        for name, command in commands()
    }


@each_page
def test_every_command_in_the_prose_exists(page, options):
    targets, wrong = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE), []
    for text in (span.content for span in spans(page) if span.type == "code_inline"):
        if text.startswith("make ") and text.split()[1] not in targets:
            wrong.append(text)
        elif text.startswith("axicon "):
            name = max((name for name in options if f"{text} ".startswith(f"{name} ")), key=len)
            words = re.findall(r"(?<!\S)--?[a-z][\w-]*", text)
            if any(other.startswith(f"{name} ") for other in options):
                words += text.removeprefix(name).split()[:1]
            wrong += [text] if set(words) - options[name] else []
    assert wrong == []


def test_the_readme_lists_every_page():
    linked = {span.attrs.get("href", "").partition("#")[0] for span in spans(ROOT / "README.md")}
    assert {page.relative_to(ROOT).as_posix() for page in PAGES[1:]} - linked == set()
