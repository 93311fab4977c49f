"""Finding the examples in the manual. docs/development.md gives the conventions."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))

RUN, PARSED, PROSE = ("sh", "python"), ("json", "toml", "yaml"), ("text", "math")
_MARK = re.compile(r"<!--\s*(not run|run by|file):\s*(.*?)\s*-->\s*", re.DOTALL)
_EXCUSE = re.compile(r"needs .*\b(hardware|Docker|cluster)\b", re.DOTALL)


class BadExampleError(Exception):
    """An example breaks the conventions, or does not work."""


@dataclass(frozen=True)
class Block:
    """An example. `line` is that of its fence, and `file` is the name that it is saved under."""

    line: int
    language: str
    text: str
    file: str | None = None


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def examples(page):
    """Return the blocks of a page or a notebook that are to be run or parsed, in order."""
    if page.suffix == ".ipynb":
        cells = enumerate(json.loads(page.read_text("utf-8"))["cells"], 1)
        return [
            Block(n, "python", "".join(c["source"])) for n, c in cells if c["cell_type"] == "code"
        ]
    found, marks = [], {}
    for token in tokens(page):
        if token.type in ("fence", "code_block"):
            block = Block(token.map[0] + 1, token.info.strip(), token.content, marks.get("file"))
            if fault := _fault(page, block, marks):
                raise BadExampleError(f"{page.name}, line {block.line}: {fault}")
            if block.file or not (marks or block.language in PROSE):
                found.append(block)
        mark = _MARK.fullmatch(token.content) if token.type == "html_block" else None
        marks = {mark[1]: mark[2]} if mark else {}
    return found


def _fault(page, block, marks):
    if "not run" in marks:
        return not _EXCUSE.match(marks["not run"]) and (
            "Only a block that needs hardware, Docker or a cluster is not run."
        )
    if "run by" in marks:
        runner = ROOT / marks["run by"]
        names_page = runner.is_file() and page.name in runner.read_text("utf-8")
        return not names_page and f"{marks['run by']} is not a file that names this page."
    if not block.file and block.language not in (*RUN, *PARSED, *PROSE):
        return f"Give the block one of the languages {(*RUN, *PARSED, *PROSE)}, or mark it."
    return None
