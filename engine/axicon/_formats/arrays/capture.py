"""Full- and half-matrix captures, as Bristol's `exp_data` lists them: one record for each pair."""

import numpy as np

from axicon._acquisition import Acquisition
from axicon._errors import FileError
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.names import last_part
from axicon._formats.frames import whole
from axicon._formats.geometry import fit_layout, row_of
from axicon._formats.reading import Found
from axicon._memory import require_memory


def is_pair_list(fields: Fields) -> bool:
    return {"timedata", "tx", "rx"} <= set(map(last_part, fields.variables))


def read_pair_list(fields: Fields) -> Acquisition:
    """Return one transmit for each element that fired. A missing pair is its mirror's record."""
    reading, senders, receivers = fields.reading, fields.vector("tx"), fields.vector("rx")
    assert senders is not None
    assert receivers is not None
    names = [name for name in fields.variables if last_part(name) == "timedata"]
    records = whole(fields.array(reading.choose(names, "captures")), reading.name)
    if records.ndim == 2 and records.shape[1] == senders.size:
        records = records.T
    if records.ndim != 2 or not len(records) == senders.size == receivers.size:
        raise FileError(
            f"{reading.name} has time_data shaped {records.shape}, for {senders.size} tx and "
            f"{receivers.size} rx."
        )
    pairs, x = np.array([senders, receivers]), fields.vector("elxc")
    pairs -= min(pairs.min(), 1)  # MATLAB counts from 1, and Python from 0.
    count = pairs.max() + 1 if x is None else x.size
    if (pairs % 1).any() or not pairs.max() < count <= 2 * senders.size:
        raise FileError(f"In {reading.name}, tx and rx are not numbers of its {count:g} elements.")
    tx, rx = pairs.astype(np.intp)
    fired, count = np.unique(tx), int(count)
    require_memory(2 * count**2 * records[0].nbytes, f"Unpacking {reading.name}", "Crop it.")
    blank = records.mean() if records.dtype.kind == "u" else 0
    matrix = np.full((count, count, records.shape[1]), blank, records.dtype)
    matrix[rx, tx] = records
    matrix[tx, rx] = records
    if (missing := count * fired.size - np.unique(tx * count + rx).size) > 0:
        reading.assumptions.append(
            f"{missing} pairs are not stored. Each takes its mirror's record if there is one, and "
            "is otherwise silent."
        )

    layout = row_of(count, fields.number("pitch"))
    if x is not None:
        y, z = (fields.vector(name) for name in ("elyc", "elzc"))
        positions = np.stack([0 * x if axis is None else axis for axis in (x, y, z)], axis=1)
        layout = fit_layout(positions, f"In {reading.name}, the array")
    rate, start = fields.number("sampling_frequency"), fields.number("start_time")
    if (times := fields.vector("time")) is not None and times.size == records.shape[1] > 1:
        rate, start = float(f"{(times.size - 1) / (times[-1] - times[0]):.10g}"), float(times[0])
    speed = _material_speed(fields) or fields.number("sound_speed")
    if not speed and reading.supplied.sound_speed is None:
        raise reading.unsettled("has no sound speed for its material.", "sound_speed")
    center = fields.number("center_frequency")
    reading.assumptions.extend(fields.guesses())
    return reading.acquisition(
        Found(
            samples=matrix[None, fired],
            layout=layout,
            sampling_frequency=rate,
            delays=np.zeros((fired.size, count)),
            weights=np.eye(count)[fired],
            start_times=start,
            center_frequency=center,
            sound_speed=speed,
        )
    )


def _material_speed(fields: Fields) -> float | None:
    """Newer captures hold spherical harmonics of the speed, of which the mean is a term."""
    for name, table in fields.candidates("velsphericalharmoniccoeffs").items():
        mean = float(table[0, table.shape[1] // 2])
        if (
            np.count_nonzero(np.abs(table) > 1e-3 * mean) > 1
            and not fields.reading.supplied.sound_speed
        ):
            fields.reading.assumptions.append(
                f"By {name}, the sound speed depends on the direction. Its mean of {mean:g} m/s "
                "is used for all, which blurs and misplaces echoes."
            )
        return mean
    return None
