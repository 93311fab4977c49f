"""The keywords and defaults of ARRUS 0.11's operations. Any other is a TypeError."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Pulse:
    center_frequency: float
    n_periods: float
    inverse: bool


@dataclass(frozen=True)
class Tx:
    aperture: object
    excitation: Pulse
    delays: object = None


@dataclass(frozen=True)
class Rx:
    aperture: object
    sample_range: tuple
    downsampling_factor: int = 1


@dataclass(frozen=True)
class TxRx:
    tx: Tx
    rx: Rx
    pri: float


@dataclass(frozen=True)
class TxRxSequence:
    ops: list
    tgc_curve: list = field(default_factory=list)
    sri: object = None
    n_repeats: int = 1


@dataclass(frozen=True)
class Scheme:
    tx_rx_sequence: TxRxSequence
    rx_buffer_size: int = 2
    work_mode: str = "HOST"
