"""The settings that a scan starts with, for `axicon station` and `axicon demo`."""

import math
from typing import Annotated, Any

import typer

from axicon._cli.groups import option_group
from axicon._cli.motion_options import MotionOptions, with_motion_options
from axicon._cli.processing_options import ProcessingOptions, with_processing_options
from axicon._motion.options import Motion
from axicon._processing import Processing
from axicon_client._messages import SettingsChange
from axicon_client._sequence import Coding, Scheme, Trigger


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Sequence", show_default=False, **more)


@with_motion_options
@with_processing_options
def _gather(
    *,
    scheme: Annotated[Scheme | None, _option("What to fire. The default is the driver's.")] = None,
    coding: Annotated[Coding | None, _option("The default is plain.")] = None,
    waves: Annotated[int | None, _option("Waves or beams in a frame.", min=1, max=1000)] = None,
    voltage: Annotated[float | None, _option("In V.", min=0, max=1000)] = None,
    trigger: Annotated[Trigger | None, _option("What begins a pass. The default is free.")] = None,
    trigger_delay: Annotated[float, _option("From the trigger, in ms.", min=0, max=1e4)] = 0,
    ecg: Annotated[
        bool, typer.Option("--ecg", help="Show and record the ECG.", rich_help_panel="Sequence")
    ] = False,
    processing_options: ProcessingOptions,
    motion_options: MotionOptions,
) -> SettingsChange:
    motion, processing = Motion(**motion_options), Processing(**processing_options)
    if math.isnan(trigger_delay + (voltage or 0)):
        raise typer.BadParameter("--voltage and --trigger-delay take numbers")
    return SettingsChange(
        scheme=scheme,
        coding=coding,
        n_angles=waves,
        voltage=voltage,
        trigger=trigger,
        trigger_delay=trigger_delay / 1e3,
        ecg=ecg,
        motion=motion,
        processing=processing,
    )


with_scan_options = option_group("first", _gather)
