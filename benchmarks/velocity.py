"""Judge velocities on full fields of speckle, in vessels, and over a sweep of seeded scenes."""

import itertools
from collections import Counter, defaultdict

import numpy as np

import axicon
from benchmarks.report import Table
from tests import sweep, vessels, whole_field


def _full_fields() -> list[str]:
    table = Table("Probe", *(f"Worst direction and depth, by {mode}" for mode in whole_field.MODES))
    for probe in whole_field.PROBES:
        errors = defaultdict(list)
        for velocity, pair in whole_field.moved_pairs(probe):
            for mode in whole_field.MODES:
                maps = axicon.map_motion(pair, whole_field.GRID, mode=mode, ensemble=2)
                errors[mode].append(whole_field.worst_depth(maps, velocity))
        worst = [float(np.max(found)) for found in errors.values()]
        table.row(probe, *(f"{error:.1%}" for error in worst))
        table.require(bool(np.max(worst) <= whole_field.TOLERANCE), f"{probe}: wrong vectors")
    return table.missed


def _vessels() -> list[str]:
    found = defaultdict(list)
    for probe, size, degrees in itertools.product(vessels.PROBES, (4, 6, 8), (45, 60, 80, 87)):
        # Both ends of the usual speeds, but nothing that aliases.
        phantom, echoes = vessels.buried_vessel(probe, size, degrees, 0.9 if degrees > 70 else 0.5)
        for clutter, ensemble in itertools.product(vessels.FILTERS, (16, vessels.N_FRAMES)):
            maps = axicon.vector_flow(echoes, vessels.GRID, clutter=clutter, ensemble=ensemble)
            shares = vessels.width_and_flow(maps, phantom)
            found[degrees > 80, clutter, ensemble].append((*shares, bool(maps.warnings)))

    table = Table("Angles", "Filter", "Frames", "Width", "Flow", "Right", "Wrong and warned")
    for (steep, clutter, ensemble), rows in found.items():
        width, flow, warned = np.transpose(rows)
        right = np.maximum(abs(width - 1), abs(flow - 1)) <= vessels.TOLERANCE
        table.row(
            *("87°" if steep else "45° to 80°", clutter, str(ensemble)),
            *(f"{share.min():.0%} to {share.max():.0%}" for share in (width, flow)),
            *(f"{right.sum()} of {right.size}", f"{warned[~right].sum():.0f}"),
        )
        table.require(warned[~right].all(), f"{clutter}, {ensemble}: wrong with no warning")
    return table.missed


def _sweep() -> list[str]:
    verdicts = defaultdict(list)
    for scene in map(sweep.Scene.draw, range(sweep.N_SCENES)):
        echoes = scene.echoes()
        for mode in sweep.MODES:
            verdicts[mode].append(sweep.judge(scene, echoes, mode))

    headings = "Right below the Nyquist limit", "Right", "Right but warned", "Wrong and silent"
    table = Table("Mode", *headings, "Causes named for the wrong")
    for mode, judged in verdicts.items():
        slow = [one for one in judged if one.scene.speed < 1]
        right, wrong = ([one for one in judged if one.right == kind] for kind in (True, False))
        named = Counter(cause for one in wrong for cause in one.causes)
        table.row(
            *(mode, f"{sum(one.right for one in slow)} of {len(slow)}"),
            *(f"{len(right)} of {len(judged)}", str(sum(bool(one.causes) for one in right))),
            str(sum(not one.causes for one in wrong)),
            ", ".join(f"{cause} {count}" for cause, count in named.most_common()),
        )
        # Tracking misses the targets, as the manual says. Its row is shown all the same.
        if mode != "tracking":
            table.missed += [f"{mode}: {shortfall}" for shortfall in sweep.shortfalls(judged)]
    return table.missed


def main() -> list[str]:
    """Print three tables, and return the targets that were missed."""
    missed = []
    for part in (_full_fields, _vessels, _sweep):
        missed += part()
        print()
    return missed
