"""Making an export again: with the same values and frames, and a word on what differs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

import axicon
from axicon._acquisition import PickedFrames
from axicon._cli.file_options import FileOptions, load_aloud
from axicon._formats.description import Description, describe
from axicon._formats.opening import open_file
from axicon._formats.provenance.record import Provenance
from axicon._formats.provenance.source_file import SourceFile, hash_samples
from axicon._formats.writers.series import Style
from axicon._motion.options import Motion, options_of
from axicon._motion.timing import frame_clock
from axicon._source import Source, Span

# A change to one of these renumbers the images.
_NUMBERING = ("mode", "ensemble", "step", "compounding", "hypr")


def note_version(earlier: Provenance, export: Path) -> None:
    if earlier.axicon_version != axicon.__version__:
        _note(
            f"{export.name} was made by Axicon {earlier.axicon_version}, and this is version "
            f"{axicon.__version__}. The numbers may differ: the changelog says where."
        )


def load_as_before(
    file: Path, typed: FileOptions, source: Source, recipe: axicon.Recipe
) -> tuple[axicon.Acquisition, bool]:
    """Open a file as the export's source was opened, and say whether it is that source.

    Typed values overrule the export's.
    """
    path, found = describe(file, typed)
    recorded = Description(**source.options or {}).model_dump(exclude_none=True)
    store = open_file(path, raw=bool(found.dtype or recorded.get("dtype"))).store
    if source.hashed == "samples":
        digest = store and hash_samples(store["samples"], source.frames)
    else:
        digest = SourceFile.before_reading(path, {}).described().sha256
    same = digest is not None and digest == source.sha256
    if source.sha256 is None:
        _note(f"The export has no hash of its source {source.name!r}, so that cannot be compared.")
    elif not same:
        _note(
            f"{path.name} is not the export's source: its hash differs from that of "
            f"{source.name!r}, whose SHA-256 is {source.sha256}."
        )
    if source.options is None and not store:
        _note("The export does not say which values were given for its source. Give any again.")
    if store and not same:  # It has the values that were given when it was stored.
        recorded = {}
    # A description that has since been put beside the same file would change its numbers.
    asked = not same or source.options is None or "description" in typed or path != file
    options = recorded | (found.model_dump(exclude_none=True) if asked else typed)
    if taken := [
        name for name in recorded if name not in typed and options[name] == recorded[name]
    ]:
        _note(f"These values for the file are the export's: {', '.join(taken)}.")
    acquisition = load_aloud(path, options | {"description": {}})
    if source.frames:
        acquisition = _with_frames(acquisition, source.frames, recipe)
    return acquisition, same


def images_as_before(earlier: Provenance, recipe: axicon.Recipe) -> Span | None:
    """Return the images that the export holds, unless an option has renumbered them."""
    old = axicon.Recipe(**earlier.recipe or {})
    alike = all(getattr(old, name) == getattr(recipe, name) for name in _NUMBERING)
    return earlier.images if alike else None


def style_as_before(earlier: Provenance, recipe: axicon.Recipe, *, same: bool) -> dict[str, Any]:
    """Return the export's style, less what suits only the `same` echoes and recipe."""
    old = axicon.Recipe(**earlier.recipe or {})
    style = Style(**earlier.style).model_dump(exclude_unset=True)
    if old.mode != recipe.mode:
        style.pop("field", None)
    if old != recipe or not same:
        style.pop("peak", None)
    return style


def without_outdated(fields: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return an export's recipe less the defaults that it spells out, where `options` move them."""
    motion = Motion(**{name: fields[name] for name in Motion.model_fields})
    if (mode := options.get("mode", motion.mode)) != motion.mode:
        kept = options_of(mode) & {"box", "clutter", "gate", "stimulus"}
        return fields | dict.fromkeys(Motion.model_fields.keys() - kept - {"mode"})
    usual = motion.model_copy(update={"step": None})._with_defaults(1.0).step
    return fields | {"step": None} if "ensemble" in options and motion.step == usual else fields


def _with_frames(
    acquisition: axicon.Acquisition, frames: Span, recipe: axicon.Recipe
) -> axicon.Acquisition:
    rows, count, setup = range(*frames), acquisition.samples.shape[0], acquisition.setup
    if not rows or rows[-1] >= count:
        raise axicon.InputError(
            f"The export was made of frames {rows.start} to {rows.stop - 1} of its source, and "
            f"this file has only {count}."
        )
    times = frame_clock(recipe._medium(setup), acquisition.frame_times, range(count))
    picked = axicon.Acquisition(
        setup,
        PickedFrames(acquisition.samples, rows),
        None if times is None else times[rows],
        assumptions=acquisition.assumptions,
        processing=acquisition.processing,
    )
    assert acquisition._source is not None
    return picked._from(acquisition._source.of_frames(frames))


def _note(sentence: str) -> None:
    typer.echo(f"Note: {sentence}", err=True)
