"""Open seeded set-ups from files with default options, and try the check of their descriptions."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.report import Table, timed
from tests.set_ups import misreading
from tests.set_ups.drawing import N_SET_UPS, draw
from tests.set_ups.verdicts import judge


def _files() -> list[str]:
    verdicts = []
    for seed in range(N_SET_UPS):
        with tempfile.TemporaryDirectory() as folder:
            verdicts.append(judge(seed, Path(folder)))
    counts = Counter((one.is_right, bool(one.causes)) for one in verdicts)
    table = Table(
        "Right", "Right but warned", "Wrong and warned", "Wrong and silent", "Median miss"
    )
    kinds = (True, False), (True, True), (False, True), (False, False)
    miss = np.median([one.miss for one in verdicts])
    table.row(*(str(counts[kind]) for kind in kinds), f"{miss:.2f} λ")
    print(*("", Counter(one.format for one in verdicts)), sep="\n")
    print(*(one for one in verdicts if one.causes or not one.is_right), "", sep="\n")
    table.require(not counts[False, False], "a point is out of place with no warning")
    table.require(counts[True, False] >= 0.9 * N_SET_UPS, "under nine in ten are right")
    return table.missed


def _check() -> list[str]:
    counts: Counter[tuple[str, str]] = Counter()
    times = []
    for one in map(draw, range(N_SET_UPS)):
        for scene in misreading.SCENES[: 0 if one.scheme == "laser" else 1 + (one.n_y == 1)]:
            echoes = misreading.scene_of(one, scene)
            seconds, named = timed(misreading.options_named, misreading.as_described(one, echoes))
            counts["nothing", "other" if named else "silent"] += 1
            times.append(seconds)
            for fault in misreading.FAULTS:
                if (wrong := misreading.misread(one, echoes, fault)) is not None:
                    named = misreading.options_named(wrong)
                    counts[
                        fault, "right" if named == {fault} else "other" if named else "silent"
                    ] += 1
    table = Table("Wrong in the description", "Its option is named", "Silent", "Other advice")
    for fault in (*misreading.FAULTS, "nothing"):
        table.row(fault, *(str(counts[fault, kind]) for kind in ("right", "silent", "other")))
    print("\nMedian and 90th percentile:", np.round(1e3 * np.quantile(times, [0.5, 0.9])), "ms")
    table.require(not counts["nothing", "other"], "a right description is doubted")
    return table.missed


def main() -> list[str]:
    return _files() + _check()
