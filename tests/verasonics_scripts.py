"""Building a Verasonics workspace event by event, and measuring what is read from it."""

import numpy as np
import pytest

import axicon
from tests import files
from tests.files import save_workspace
from tests.scenes import MM, grid_mm

UNKNOWN = "The time between frames is not known"
RATE, N_ROWS, DEPTH = 40e6, 1024, 12 * MM


def echo(frequency=5e6, ways=2, lens=0.0, start=0.0, speed=files.SPEED):
    """Return (element, row) for a point under the array's centre."""
    path = (ways - 1) * DEPTH + np.hypot(files.X, DEPTH)[:, None]
    cycles = frequency * (start + np.arange(N_ROWS) / RATE - path / speed - ways * lens)
    return 1000 * np.exp(-(cycles**2) / 6) * np.cos(2 * np.pi * cycles)


class Script:
    """A workspace that is built event by event. Each record lasts 25.6 µs."""

    def __init__(self, folder):
        self.folder, self.records, self.parameters, self.newest = folder, {}, {}, None
        self.tx, self.tw, self.receive, self.events, self.controls = [], [], [], [], []
        self.trans = {"frequency": 5.0, "units": "mm", "Connector": np.arange(files.COUNT) + 1.0}
        self.trans["ElementPos"] = np.pad(files.X[:, None] / MM, ((0, 0), (0, 4)))

    def transmit(self, megahertz=5.0, polarity=1, weights=1.0, tilt=0.0, on=0.67, **waveform):
        stated = {"type": "parametric", "Parameters": np.array([megahertz, on, 2, polarity])}
        self.tw.append({"peak": 0.0} | (waveform or stated))
        delays = tilt * np.arange(files.COUNT)
        self.tx.append({"waveform": len(self.tw), "Apod": weights + 0 * delays, "Delay": delays})
        return len(self.tx)

    def record(self, rows=None, page=1, **fields):
        """Return a new receive. With mode 1, it adds to the page's last record."""
        records = self.records.setdefault(page, [])
        if not fields.get("mode"):
            records.append(np.ones((files.COUNT, N_ROWS)) if rows is None else rows)
        last = N_ROWS * len(records)
        self.receive.append(
            {"framenum": page, "startSample": last - N_ROWS + 1, "endSample": last}
            | {"sampleMode": "NS200BW", "decimSampleRate": RATE / 1e6, **fields}
        )
        return len(self.receive)

    def event(self, tx=0, rcv=0, condition="", **commands):
        first = len(self.controls) + 1
        for name, argument in commands.items():
            self.controls.append({"command": name, "argument": argument, "condition": condition})
        steps = np.arange(first, len(self.controls) + 1) if commands else 0
        self.events.append({"tx": tx, "rcv": rcv, "seqControl": steps})
        return len(self.events)

    def workspace(self):
        def filled(entries):
            empty = {name: np.zeros(0) for entry in entries for name in entry}
            return [empty | entry for entry in entries]

        pages = [np.concatenate(self.records[n], axis=1).T for n in sorted(self.records)]
        resource = {"Parameters": [{"speedOfSound": files.SPEED} | self.parameters]}
        resource["RcvBuffer"] = [{"lastFrame": self.newest or len(pages)}]
        structs = {"TX": self.tx, "TW": self.tw, "Receive": self.receive, "Event": self.events}
        structs |= {"SeqControl": self.controls, "Trans": [self.trans], "Resource": [resource]}
        saved = {name: filled(entries) for name, entries in structs.items() if entries}
        return saved | {"RcvData": (np.stack(pages, axis=2).astype(np.int16),)}

    def load(self, **given):
        return axicon.load(save_workspace(self.folder / "a.mat", self.workspace(), "6"), **given)


def intervals(echoes):
    """Return the times between frames, in µs."""
    if echoes.frame_times is None:
        step = 1e6 * echoes.setup.pulse_interval * len(echoes.setup.transmits)
        return pytest.approx([step] * (echoes.samples.shape[0] - 1))
    return pytest.approx(list(1e6 * np.diff(echoes.frame_times)))


def notes(echoes):
    return " ".join(echoes.assumptions)


def depth_error(echoes, **options):
    grid = grid_mm((-0.2, 0.2), (10, 14), 0.05)
    image = axicon.reconstruct(echoes, grid, **options).envelope[0]
    return abs(grid.z[image.max(axis=1).argmax()] - DEPTH)


def load_workspace(folder, workspace):
    return axicon.load(save_workspace(folder / "a.mat", workspace))


def loop(script, count, body, counter="counter1"):
    start = script.event(loopCnt=count - 1, condition=counter) + 1
    body()
    script.event(loopTst=start, condition=counter)


def add_up(script, *firings, rows=None, **fields):
    """Sum firings into one record. Each is a transmit, and the fields of its receive."""
    for index, (tx, own) in enumerate(firings):
        rcv = script.record(rows, mode=int(index > 0), **fields | own)
        script.event(tx, rcv, timeToNextAcq=100)


def duplex(script, megahertz=5.0, **fields):
    """Two pages, each of three angles and then an ensemble of four."""
    sweep = [script.transmit(tilt=tilt) for tilt in (-0.1, 0, 0.1)]
    flow = sweep[1] if megahertz == 5 else script.transmit(megahertz)
    for page in (1, 2):
        for tx in sweep:
            script.event(tx, script.record(page=page), timeToNextAcq=1000)
        for _ in range(4):
            script.event(flow, script.record(page=page, **fields), timeToNextAcq=250)
