"""Every example in the README, the docs and the notebook, run as it is written."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from axicon.simulation import ATS539_WIRES
from tests.manual.pages import NOTEBOOKS, PAGES, BadExampleError, examples
from tests.scenes import MM, miss

pytestmark = pytest.mark.slow


def follow(reader, page):
    for block in examples(page):
        reader.follow(page, block)


def has_examples(page):
    try:
        return bool(examples(page))
    except BadExampleError:  # Its test says why.
        return True


@pytest.mark.timeout(900)
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_page(reader, page):
    follow(reader, page)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_a_notebook_plots_the_phantom(reader, notebook):
    plt.switch_backend("agg")
    follow(reader, notebook)
    figure, grid = reader.names["figure"], reader.names["result"].grid
    figure.canvas.draw()
    plt.close(figure)
    decibels = np.asarray(figure.axes[0].images[0].get_array())
    wires = [wire for wire in ATS539_WIRES if grid.z[0] < wire[1] < grid.z[-1]]
    assert len(wires) >= 3
    assert max(miss(10 ** (decibels / 20), grid, wire, 1 * MM) for wire in wires) < 0.3 * MM


BAD_PAGES = {
    "line 1: .*ended with 2": "```sh\naxicon info scan.mat --verbose\n```",
    "ended with 1": "```sh\naxicon info lost.mat | cat\n```",
    "demo lost.mat` ended": "```sh\naxicon demo lost.mat\n```",
    "no attribute 'scanner'": "```python\nlab.scanner()\n```",
    "Expecting value": '```json\n{"mode": }\n```',
    "not a whole command": "```sh\nfor file in *.mat; do\n```",
    "stay on this machine": "```sh\necho http://scanner.invalid/\n```",
    "one of the languages": "```bash\naxicon --help\n```",
    "line 3: Give the block": "Like this:\n\n    axicon --help",
    "needs hardware, Docker or a cluster": "<!-- not run: it is slow -->\n```sh\nsleep 1\n```",
    "names this page": "<!-- run by: Makefile -->\n```sh\nfalse\n```",
}


def test_a_bad_example_fails_and_says_where(reader, tmp_path):
    page = tmp_path / "page.md"
    for fault, text in BAD_PAGES.items():
        page.write_text(text)
        with pytest.raises(BadExampleError, match=fault):
            follow(reader, page)
    page.write_text("<!-- not run: needs Docker -->\n```sh\nfalse\n```\n```sh\nexit 3\n```")
    with pytest.raises(BadExampleError, match=r"line 5: .*ended with 3"):
        follow(reader, page)
