"""The settings that a scan starts with, for `axicon station` and `axicon demo`."""

from typing import Annotated, Any

import typer

from axicon._cli.groups import option_group
from axicon._cli.motion_options import MotionOptions, with_motion_options
from axicon._cli.processing_options import ProcessingOptions, with_processing_options
from axicon._motion.options import Motion
from axicon._processing import Processing
from axicon_client._messages import Coding, Sequence, SettingsChange


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Sequence", show_default=False, **more)


@with_motion_options
@with_processing_options
def _gather(
    *,
    scheme: Annotated[
        Sequence | None, _option("What to fire. The default is the driver's.")
    ] = None,
    coding: Annotated[Coding | None, _option("The default is plain.")] = None,
    waves: Annotated[int | None, _option("Waves or beams in a frame.", min=1, max=1000)] = None,
    processing_options: ProcessingOptions,
    motion_options: MotionOptions,
) -> SettingsChange:
    motion, processing = Motion(**motion_options), Processing(**processing_options)
    return SettingsChange(
        scheme=scheme, coding=coding, n_angles=waves, motion=motion, processing=processing
    )


with_scan_options = option_group("first", _gather)
