"""One HTML page that needs no other file."""

import base64
from collections.abc import Callable, Iterable
from html import escape

import axicon
from axicon._reproduce import composites, extended, known_field, recursive, signals, volumes
from axicon._reproduce.findings import Finding, Section

EXPERIMENTS: dict[str, Callable[[], Section]] = {
    "resolution": extended.resolution,
    "motion": extended.motion,
    "aberration": extended.aberration_and_noise,
    "recursive-contrast": recursive.contrast,
    "recursive-velocity": recursive.velocity,
    "known-field": known_field.cylindrical_wave,
    "curved": known_field.curved_array,
    "hypr-noise": composites.noise,
    "hypr-interleaved": composites.interleaved,
    "harmonics": signals.harmonics,
    "codes": signals.codes,
    "speckle": signals.speckle,
    "matrix": volumes.matrix_array,
    "cylinder": volumes.cylindrical_array,
}

_STYLE = """
body { max-width: 72em; margin: 2em auto; padding: 0 1em; font: 15px/1.45 system-ui, sans-serif; }
h2 { margin-top: 2em; } p { max-width: 52em; } table { border-collapse: collapse; margin: 1em 0; }
th, td { padding: .25em .8em; border-bottom: 1px solid #ccc; text-align: right; }
th:first-child { text-align: left; } tbody th { font-weight: normal; } small { color: #666; }
figure { display: inline-block; margin: 0 .6em .8em 0; vertical-align: top; }
img { display: block; height: 170px; } figcaption { width: 0; min-width: 100%; font-size: 13px; }
"""
_SOURCES = (
    "J.-y. Lu, IEEE Trans. Ultrason. Ferroelectr. Freq. Control 44(4), 839–856, 1997.",
    "J.-y. Lu and J. Cheng, US patent 7,957,609, 2011.",
    "J.-y. Lu, “Recursive Fourier-based high-frame rate imaging”.",
    "H. Peng, “High frame rate ultrasonic imaging through Fourier transform using an arbitrary "
    "known transmission field”, InTech, 2011.",
    "J. A. Zagzebski and C. A. Mistretta, US patent 8,111,810, 2012.",
)


def page(sections: Iterable[Section]) -> str:
    """Return the report of these experiments."""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f"<title>The papers, reproduced</title><style>{_STYLE}</style>"
        f"<h1>The papers, reproduced</h1><p>Axicon {axicon.__version__} measured every figure here "
        "on echoes from its time-domain simulator, at 1500 m/s. Those that it is set against are "
        f"in brackets.</p>{''.join(map(_section, sections))}"
        f"<h2>Sources</h2><ul>{''.join(f'<li>{source}</li>' for source in _SOURCES)}</ul></html>"
    )


def _section(section: Section) -> str:
    rows, columns = (dict.fromkeys(names) for names in zip(*section.findings, strict=True))
    head = "".join(f"<th>{escape(column)}</th>" for column in ("", *columns))
    body = "".join(
        f"<tr><th>{escape(row)}</th>"
        + "".join(f"<td>{_cell(section.findings.get((row, column)))}</td>" for column in columns)
        + "</tr>"
        for row in rows
    )
    pictures = "".join(
        f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,'
        f'{base64.b64encode(picture).decode()}"><figcaption>{escape(caption)}</figcaption></figure>'
        for caption, picture in section.pictures
    )
    source = (
        f"<p><small>Set against: {escape(section.source)}</small></p>" if section.source else ""
    )
    return (
        f"<h2>{escape(section.title)}</h2><p>{escape(section.method)}</p>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{source}{pictures}"
    )


def _cell(finding: Finding | None) -> str:
    if finding is None:
        return ""
    digits = {"dB": 1, "%": 1, "": 3}.get(finding.unit, 2)
    ours = f"{round(finding.ours, digits) + 0:.{digits}f} {finding.unit}".replace("-", "−")
    return escape(ours) + (f" <small>({escape(finding.theirs)})</small>" if finding.theirs else "")
