"""Scales in mm, above a picture and to its left."""

import math
from collections.abc import Iterator

import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont

from axicon._formats.writers.picture import Picture

LEFT, TOP, MARGIN = 44, 32, 14

_LABEL_GAP = 44
_INK = "#b8c0c8"


def with_rulers(picture: Picture, caption: str = "") -> PIL.Image.Image:
    """Return the picture in a black frame that has its rulers, and a caption below."""
    image, font = picture.image, PIL.ImageFont.load_default(12)
    size = LEFT + image.width + MARGIN, TOP + image.height + MARGIN + 12 * bool(caption)
    framed = PIL.Image.new(image.mode, size)
    framed.paste(image, (LEFT, TOP))
    draw = PIL.ImageDraw.Draw(framed)
    draw.text((4, 2), "mm", _INK, font)
    draw.text((LEFT, size[1] - 18), caption, _INK, font)
    for pane in picture.panes:
        for place, label in _ticks(pane.x, pane.width):
            x = LEFT + pane.left + place
            draw.line([(x, TOP - (9 if label else 5)), (x, TOP - 2)], _INK)
            draw.text((x, TOP - 12), label, _INK, font, anchor="ms")
    for place, label in _ticks(picture.panes[0].z, picture.panes[0].height):
        draw.line([(LEFT - (9 if label else 5), TOP + place), (LEFT - 2, TOP + place)], _INK)
        draw.text((LEFT - 12, TOP + place), label, _INK, font, anchor="rm")
    return framed


def _ticks(edges: tuple[float, float], length: int) -> Iterator[tuple[int, str]]:
    """Yield the pixel of each tick between edges that are in m, and its label if it has one."""
    low, high = (1e3 * edge for edge in edges)
    least = _LABEL_GAP * (high - low) / length
    decade = 10 ** math.floor(math.log10(least))
    multiple = next(m for m in (1, 2, 5, 10) if m * decade >= least)
    each = 4 if multiple == 2 else 5
    step = multiple * decade / each
    for tick in range(math.ceil(low / step), math.floor(high / step) + 1):
        place = int((tick * step - low) / (high - low) * length)
        yield place, "" if tick % each else f"{round(tick * step, 6):g}"
