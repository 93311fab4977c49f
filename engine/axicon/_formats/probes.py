"""Common probes, by name."""

from typing import Literal

from axicon._probe import Probe

ProbeName = Literal["L7-4", "L11-4v", "L11-5v", "P4-2v", "C5-2v"]

PROBES: dict[ProbeName, Probe] = {
    "L7-4": Probe.linear(128, pitch=0.298e-3, center_frequency=5.208e6),
    "L11-4v": Probe.linear(128, pitch=0.3e-3, center_frequency=6.25e6),
    "L11-5v": Probe.linear(128, pitch=0.3e-3, center_frequency=7.6e6),
    "P4-2v": Probe.linear(64, pitch=0.3e-3, center_frequency=2.72e6),
    "C5-2v": Probe.curved(128, pitch=0.508e-3, radius=49.57e-3, center_frequency=3.57e6),
}
