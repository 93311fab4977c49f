"""Images as pictures: one as a PNG, and all as an MP4."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from axicon._formats.provenance.record import Provenance
from axicon._formats.writers.picture import LEGIBLE, Picture, draw, text_chunks
from axicon._formats.writers.series import Progress, Style, batches, unheard
from axicon._image import Image, spacing
from axicon._maps import Maps

_FASTEST_IN_REAL_TIME = 60
_WATCHABLE = 25


def write_png(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    from axicon._formats.writers.rulers import with_rulers

    fields = image.fields if isinstance(image, Maps) else {}
    frame = len(image.data) - 1 if "stimulus" in fields else 0
    spectra = (
        {k: fields[k][:] for k in ("spectrum", "frame_rate")} if "spectrum" in fields else None
    )
    least = LEGIBLE if style.rulers else 1
    picture = _draw(image, frame, style, peak=style.peak, least_side=least, spectra=spectra)
    framed = with_rulers(picture) if style.rulers else picture.image
    framed.save(path, "PNG", dpi=(0.0254 / picture.pixel,) * 2, pnginfo=text_chunks(record))
    progress(1, 1)


def write_mp4(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    import av
    import PIL.Image

    from axicon._formats.writers.rulers import with_rulers

    times = image.frame_times
    with av.open(str(path), "w", "mp4", {"movflags": "faststart"}) as movie:
        movie.metadata["comment"] = record.text()
        rate = Fraction(playing_rate(image, style)).limit_denominator(1001)
        stream = movie.add_stream("libx264", rate, {"crf": "17", "preset": "fast"})
        codec = stream.codec_context
        for frame, picture in enumerate(pictures(image, style, progress)):
            caption = (
                f"Frame {frame}" if times is None else f"{1e3 * (times[frame] - times[0]):.1f} ms"
            )
            shown = with_rulers(picture, caption) if style.rulers else picture.image
            if not frame:  # The players' colour format needs even sides.
                codec.width, codec.height = (side + side % 2 for side in shown.size)
                codec.pix_fmt = "yuv420p"
            (padded := PIL.Image.new("RGB", (codec.width, codec.height))).paste(shown)
            movie.mux(stream.encode(av.VideoFrame.from_ndarray(np.asarray(padded), "rgb24")))
        movie.mux(stream.encode())


def playing_rate(image: Image, style: Style) -> float:
    """Return the true frame rate if it can be watched, and else one that can."""
    interval = 0.0 if image.frame_times is None else spacing(image.frame_times, single=0.0)
    real = interval * 1.001 >= 1 / _FASTEST_IN_REAL_TIME and interval <= 1
    return style.frame_rate or (1 / interval if real else _WATCHABLE)


def pictures(image: Image, style: Style, progress: Progress) -> Iterator[Picture]:
    """Yield every frame on one grey scale."""
    peak = style.peak or max(float(np.abs(part).max()) for _, part in batches(image.data, unheard))
    for frame in range(len(image.data)):
        yield _draw(image, frame, style, peak=peak, least_side=LEGIBLE, longest_side=1536)
        progress(frame + 1, len(image.data))


def _draw(image: Image, frame: int, style: Style, **options: Any) -> Picture:
    if isinstance(image, Maps):
        options["overlay"] = image.mode, {k: values[frame] for k, values in image.fields.items()}
    return draw(image.data[frame], image.grid, dynamic_range=style.dynamic_range, **options)
