"""The names that people give a parameter."""

import math
import re

# In lower case, and with no underscores.
NAMES = {
    "sampling_frequency": ("fs", "samplingfrequency", "samplingfreq", "samplingrate", "samplerate"),
    "center_frequency": (
        *("fc", "f0", "centerfrequency", "centrefrequency", "centerfreq", "centrefreq"),
        "centralfreq",
    ),
    "demodulation_frequency": ("demodulationfrequency", "modulationfrequency", "fdemod"),
    "pitch": ("pitch", "elementpitch"),
    "sound_speed": ("c", "c0", "soundspeed", "speedofsound", "sos", "phvelocity"),
    "start_time": ("t0", "starttime", "initialtime"),
    "angles": ("txangle", "txangles", "angles", "angle", "tilt", "steeringangles"),
    "delays": ("txdelay", "txdelays", "delays", "txdel"),
    "weights": ("txapodization", "txapod"),
    "n_elements": ("nelements", "numelements"),
    "elements": ("elements",),
    "radius": ("radius",),
    "prf": ("prf",),
    "pulse_interval": ("pulseinterval",),
    "frame_times": ("frametimes",),
}
PARAMETER_NAMES = {name for names in NAMES.values() for name in names}

# These are less sure, and may have their struct's name in front, as in material.velocity.
_LIKELY = {
    "sampling_frequency": ("samplefrequency", "samplefreq", "fsample", "fsamp", "fsampling"),
    "center_frequency": (
        *("ftx", "txfreq", "txfrequency", "transmitfreq", "transmitfrequency", "fcenter"),
        *("fcentre", "centralfrequency", "probefrequency", "transducerfrequency"),
    ),
    "demodulation_frequency": ("demodfrequency", "demodfreq", "demodulationfreq"),
    "pitch": ("elementspacing", "elepitch"),
    "sound_speed": (
        *("soundvelocity", "speedsound", "vsound", "csound", "materialvelocity", "materialspeed"),
        *("mediumvelocity", "mediumspeed", "longitudinalvelocity"),
    ),
    "angles": ("steeringangle", "steerangles", "pwangles", "planewaveangles", "transmitangles"),
    "delays": ("transmitdelays",),
    "prf": ("pulserepetitionfrequency",),
    "positions": (
        *("elepos", "elementpos", "elementposition", "elementpositions", "probegeometry"),
        *("eleposx", "elementposx", "elementx", "xelement", "xelements", "elxc"),
    ),
    "sides": ("eleposy", "elementposy", "elementy", "yelement", "yelements", "elyc"),
    "depths": ("eleposz", "elementposz", "elementz", "zelement", "zelements", "elzc"),
}
# Words that leave a field's meaning as it is. Others, as in ecg_fs or rx_delays, do not.
_RECORD = {"rf", "iq", "rx", "ad", "adc", "acq", "acquisition", "data", "channel", "receive"}
_PROBE = {"probe", "transducer", "array", "act"}
_QUALIFIERS = {
    "sampling_frequency": _RECORD,
    "center_frequency": _PROBE | {"rf", "tx", "transmit", "pulse"},
    "demodulation_frequency": _RECORD,
    "sound_speed": {"medium", "material", "tissue"},
    **dict.fromkeys(("pitch", "positions", "sides", "depths"), _PROBE),
}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
_METRES = {"m": 1.0, "mm": 1e-3, "um": 1e-6}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNITS = {
    **dict.fromkeys(("sampling_frequency", "center_frequency", "demodulation_frequency"), _HERTZ),
    **dict.fromkeys(("pitch", "positions", "sides", "depths"), _METRES),
    **dict.fromkeys(("start_time", "delays", "pulse_interval"), _SECONDS),
    "prf": _HERTZ,
    "sound_speed": {"ms": 1.0, "mps": 1.0, "mpers": 1.0},
    "angles": {"rad": 1.0, "radians": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180},
}


def last_part(name: str) -> str:
    """Return a variable's name without its struct or its underscores, in lower case."""
    return name.rpartition(".")[2].lower().replace("_", "")


def words_of(name: str) -> list[str]:
    """Return the words of a variable's own name, as in rf_sampling_rate or rfSamplingRate."""
    own = re.sub(r"[kKmM]Hz", lambda unit: f"_{unit[0].lower()}", name.rpartition(".")[2])
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*", own)]


def likely_scale(name: str, field: str) -> float | None:
    """Return what turns a variable into SI units, if its name is a less usual one for `field`."""
    known = {*NAMES.get(field, ()), *_LIKELY.get(field, ())}
    struct, words = last_part(name.rpartition(".")[0]), words_of(name)
    for count in (0, 1, 2, 3):  # The words of its unit.
        stem = words[: max(len(words) - count, 0)]
        scale = _UNITS.get(field, {}).get("".join(words[len(stem) :])) if count else 1.0
        bare = "".join(word for word in stem if word not in _QUALIFIERS.get(field, ()))
        if scale and stem and known & {"".join(stem), bare, struct + "".join(stem)}:
            return scale
    return None
