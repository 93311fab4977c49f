"""The options of pictures and movies, for every command that writes one."""

from typing import Annotated, Any

import typer

from axicon._cli.groups import given, option_group
from axicon._formats.writers.series import Style

StyleOptions = dict[str, Any]
"""Keywords for `axicon.save`."""


def _option(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Output", show_default=False)


def _gather(
    *,
    dynamic_range: Annotated[float | None, _option("In dB. The default is 60.")] = None,
    rulers: Annotated[bool | None, _option("On a .png or an .mp4. They are on.")] = None,
    play_rate: Annotated[float | None, _option("A movie's frames each second.")] = None,
    field: Annotated[str | None, _option("A map for NIfTI, in place of the envelope.")] = None,
) -> StyleOptions:
    style = given(dynamic_range=dynamic_range, rulers=rulers, frame_rate=play_rate, field=field)
    return Style(**style).model_dump(exclude_unset=True)


with_style_options = option_group("style_options", _gather)
