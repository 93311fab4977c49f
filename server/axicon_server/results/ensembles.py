"""The frames behind each of a result's maps, as a few evenly spaced runs."""

from collections.abc import Iterable

from axicon import Recipe
from axicon_client._records import EnsembleRun


def as_runs(ensembles: Iterable[range], start: int) -> list[dict[str, int]]:
    """Return the fields of `EnsembleRun`s. The ensembles count frames from the frame `start`."""
    runs: list[dict[str, int]] = []
    for frames in ensembles:
        first = start + frames.start
        if runs and (run := runs[-1])["length"] == len(frames):
            if run["count"] == 1:
                run["step"] = first - run["first"]
            if first == run["first"] + run["count"] * run["step"]:
                run["count"] += 1
                continue
        runs.append({"first": first, "length": len(frames), "step": len(frames), "count": 1})
    return runs


def even_run(recipe: Recipe, start: int, count: int) -> EnsembleRun:
    """Return the run of a result that lists none: one of images, or one that 0.1.0 made."""
    return EnsembleRun(first=start, length=recipe.ensemble or 1, step=recipe.step or 1, count=count)
