"""The two sound speeds of a workspace: the script's, and the one that the console's slider gives.

`speedOfSound` sets the wavelength and the delays. The slider's `speedCorrectionFactor` multiplies
the time of every path in the medium, and changes nothing that is fired.
"""

from dataclasses import replace

from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading

DEFAULT_SPEED = 1540.0
_LEAST_FACTOR, _GREATEST_FACTOR = 0.5, 2.0


def sound_speed(parameters: Struct, reading: Reading) -> float | None:
    """Return the medium's, unless the user gives one or the file has none."""
    nominal, factor = parameters.number("speedOfSound"), _factor(parameters, reading)
    if factor == 1:
        return nominal
    if not _LEAST_FACTOR <= factor <= _GREATEST_FACTOR:
        reading.assumptions.append(
            f"speedCorrectionFactor is {factor:g}, which cannot be right, so it is not applied."
        )
        return nominal
    nominal = nominal or DEFAULT_SPEED
    reading.assumptions.append(
        f"The scanner's sound speed slider (speedCorrectionFactor) is at {factor:.4g}, so the "
        f"sound speed is {nominal / factor:.0f} m/s. The delays stay as they were made for "
        f"{nominal:g} m/s."
    )
    return nominal / factor


def steered_at_nominal_speed(parameters: Struct, reading: Reading) -> Reading:
    """Return a reading in which the user's angles or sources hold at the script's speed."""
    supplied = reading.supplied
    is_described = supplied.angles or supplied.focus or supplied.sources
    if _factor(parameters, reading) == 1 or supplied.steering_speed or not is_described:
        return reading
    nominal = parameters.number("speedOfSound") or DEFAULT_SPEED
    return replace(reading, supplied=supplied.model_copy(update={"steering_speed": nominal}))


def _factor(parameters: Struct, reading: Reading) -> float:
    stored = parameters.number("speedCorrectionFactor")
    return 1.0 if stored is None or reading.supplied.sound_speed is not None else stored
