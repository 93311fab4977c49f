"""One ensemble's map over its grey picture, in the viewer's colours and with a scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import PIL.Image
import PIL.ImageDraw
from numpy.typing import NDArray

Fields = Mapping[str, NDArray[Any]]

# Red is toward the probe, where the velocity is negative.
_DOPPLER = ((255, 200, 60), (230, 20, 20), (20, 0, 20), (20, 70, 235), (90, 230, 255))
_HEAT = ((70, 0, 0), (220, 40, 0), (255, 170, 0), (255, 255, 190))
_RAMP = ((60, 20, 110), (40, 110, 160), (50, 180, 120), (250, 230, 40))

_POWER_RANGE = 20.0
_LEAST_CORRELATION = 0.4
_ARROW_SPACING = 22
_LEGEND_WIDTH = 84
_SPECTRUM_HEIGHT = 160


@dataclass(frozen=True)
class _Layer:
    """`values` are NaN where the grey shows. The colours run from `low` to `high`, in `unit`."""

    values: NDArray[Any]
    low: float
    high: float
    unit: str
    colors: tuple[tuple[int, int, int], ...]

    def paint(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        stops = np.linspace(self.low, self.high, len(self.colors))
        parts = [np.interp(np.nan_to_num(values), stops, c) for c in zip(*self.colors, strict=True)]
        return np.stack([*parts, 255 * np.isfinite(values)], axis=-1).round().astype(np.uint8)


def overlaid(grey: PIL.Image.Image, mode: str, fields: Fields) -> PIL.Image.Image:
    """Return the picture with the mode's main map on it, and that map's scale to its right."""
    if not (layer := _layer(mode, fields)):
        return grey
    picture = PIL.Image.new("RGB", (grey.width + _LEGEND_WIDTH, max(grey.height, 140)))
    picture.paste(grey)
    colors = PIL.Image.fromarray(layer.paint(layer.values))
    colors = colors.resize(grey.size, PIL.Image.Resampling.BILINEAR)
    picture.paste(colors, mask=colors)
    if "vx" in fields:
        _draw_arrows(picture, grey.size, fields, layer.high / 100)

    ends = (layer.low, layer.high) if layer.colors is _DOPPLER else (layer.high, layer.low)
    bar = layer.paint(np.linspace(*ends, 100)[:, None].repeat(12, axis=1))
    picture.paste(PIL.Image.fromarray(bar), (grey.width + 8, 28))
    draw = PIL.ImageDraw.Draw(picture)
    draw.text((grey.width + 8, 6), layer.unit)
    for top, value in ((24, ends[0]), (72, sum(ends) / 2), (120, ends[1])):
        draw.text((grey.width + 26, top), f"{value:.3g}")
    return picture


def with_spectra(picture: PIL.Image.Image, fields: Fields) -> PIL.Image.Image:
    """Return the picture over a gate's spectra, from all ensembles. Up is toward the probe."""
    with np.errstate(divide="ignore"):
        decibels = 10 * np.log10(fields["spectrum"].T[::-1] / (fields["spectrum"].max() or 1))
    strip = PIL.Image.fromarray(np.rint(255 * np.clip(1 + decibels / 40, 0, 1)).astype(np.uint8))
    both = PIL.Image.new("RGB", (max(picture.width, 200), picture.height + _SPECTRUM_HEIGHT + 8))
    both.paste(picture)
    size, top = (both.width - _LEGEND_WIDTH, _SPECTRUM_HEIGHT), picture.height + 8
    both.paste(strip.resize(size, PIL.Image.Resampling.BILINEAR), (0, top))
    highest = float(fields["frame_rate"][0]) / 2e3
    for down, share in ((0, 1), (_SPECTRUM_HEIGHT // 2 - 6, 0), (_SPECTRUM_HEIGHT - 12, -1)):
        PIL.ImageDraw.Draw(both).text((size[0] + 8, top + down), f"{share * highest:.3g} kHz")
    return both


def _layer(mode: str, fields: Fields) -> _Layer | None:
    if mode in ("color", "vector", "tracking"):
        # Colour Doppler of 0.1.0 has only vz.
        name, label = ("radial_velocity", "radial") if "radial_velocity" in fields else ("vz", "vz")
        speeds = 100 * fields[name]
        limit = 100 * float(fields["nyquist"])
        if mode == "tracking":
            limit = _top(100 * np.hypot(fields["vx"], fields["vz"]))
        return _Layer(speeds, -limit, limit, f"{label}, cm/s", _DOPPLER)
    if mode == "strain":
        percent = 100 * np.abs(fields["strain"])
        return _Layer(percent, 0, _top(percent), "|strain|, %", _RAMP)
    if mode == "shear_wave":
        return _Layer(fields["shear_speed"], 0, _top(fields["shear_speed"]), "shear, m/s", _RAMP)
    if mode == "functional":
        shown = np.where(fields["correlation"] > _LEAST_CORRELATION, fields["correlation"], np.nan)
        return _Layer(shown, _LEAST_CORRELATION, 1, "correlation", _HEAT)
    if mode == "power":
        with np.errstate(divide="ignore"):
            levels = 10 * np.log10(fields["power"] / _top(fields["power"], 100))
        shown = np.where(levels > -_POWER_RANGE, levels, np.nan)
        return _Layer(shown, -_POWER_RANGE, 0, "power, dB", _HEAT)
    return None


def _top(values: NDArray[Any], percentile: float = 98) -> float:
    known = values[np.isfinite(values)]
    return (float(np.percentile(known, percentile)) if known.size else 0.0) or 1.0


def _draw_arrows(
    picture: PIL.Image.Image, size: tuple[int, int], fields: Fields, limit: float
) -> None:
    draw, (n_rows, n_columns) = PIL.ImageDraw.Draw(picture), fields["vx"].shape
    for top in range(_ARROW_SPACING // 2, size[1], _ARROW_SPACING):
        for left in range(_ARROW_SPACING // 2, size[0], _ARROW_SPACING):
            at = top * n_rows // size[1], left * n_columns // size[0]
            arrow = complex(fields["vx"][at], fields["vz"][at]) / limit
            if math.isfinite(abs(arrow)) and abs(arrow) > 0.05:
                arrow *= _ARROW_SPACING / max(abs(arrow), 1)
                tip = complex(left, top) + arrow / 2
                for stroke in (arrow, arrow * (0.3 + 0.2j), arrow * (0.3 - 0.2j)):
                    draw.line([(end.real, end.imag) for end in (tip, tip - stroke)], "white")
