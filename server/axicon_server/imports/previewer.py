"""The process that shows how a file reads. It keeps the file open from one request to the next.

Each line of its input asks for a preview, and each answer is JSON after its length.
"""

import base64
import functools
import io
import json
import sys
from pathlib import Path
from typing import Any

import axicon
from axicon._checks.misreadings import misreading_in
from axicon._formats.description import Description
from axicon._formats.opening import open_file
from axicon._formats.writers.picture import LEGIBLE, draw, speckle_level
from axicon._formats.writers.rulers import with_rulers
from axicon._methods.choice import quickest_method
from axicon._summary import facts_of, lines_of

_open = functools.lru_cache(maxsize=1)(open_file)


def preview(file: Path, description: Description) -> dict[str, Any]:
    """Return as much of a `Preview` as the file allows."""
    answer: dict[str, Any] = {}
    try:
        opened = _open(file, raw=bool(description.dtype))
        acquisition = opened.read(description)
        facts = facts_of(acquisition, opened.format)
        facts["suggested"] = _suggested(facts["warnings"], description)
        answer = {"readable": True, "facts": facts, "summary": lines_of(facts)}
        answer["picture"] = base64.b64encode(_picture(acquisition)).decode()
    except axicon.MissingParameterError as error:
        answer |= {"fault": error.cause, "missing": error.keyword}
    except axicon.AxiconError as error:
        answer["fault"] = str(error)
    except MemoryError:
        answer["fault"] = "The file does not fit in the server's memory."
    return answer


def _suggested(warnings: tuple[str, ...], given: Description) -> dict[str, Any] | None:
    """Return the options that the first warning with a remedy advises."""
    if (reading := next(filter(None, map(misreading_in, warnings)), None)) is None:
        return None
    options: dict[str, Any] = {name: not getattr(given, name) for name in reading.switches}
    if reading.time_zero:
        options["time_zero"] = None if given.time_zero else reading.time_zero
    return options


def _picture(acquisition: axicon.Acquisition) -> bytes:
    setup, samples = acquisition.setup, acquisition.samples
    recipe = axicon.Recipe(method=quickest_method(setup), **acquisition.processing)
    imaging = recipe.plan(setup, n_samples=samples.shape[3])
    frame = imaging(samples, frames=slice(1))[0]
    size: dict[str, Any] = {"least_side": LEGIBLE, "longest_side": 2 * LEGIBLE}
    picture = draw(frame, imaging.grid, dynamic_range=50, peak=speckle_level(frame), **size)
    with_rulers(picture).save(stream := io.BytesIO(), "PNG", compress_level=1)
    return stream.getvalue()


if __name__ == "__main__":
    path = Path(json.loads(sys.stdin.buffer.readline())["file"])
    for line in sys.stdin.buffer:
        text = json.dumps(preview(path, Description(**json.loads(line)))).encode()
        sys.stdout.buffer.write(len(text).to_bytes(4, "little") + text)
        sys.stdout.buffer.flush()
