"""A MATLAB workspace that is not a whole Verasonics one, though it may be a part of one."""

from collections.abc import Callable
from dataclasses import replace

from axicon._acquisition import Acquisition
from axicon._errors import FileError, MissingParameterError
from axicon._formats.arrays.echoes import could_be_echoes
from axicon._formats.arrays.reader import read_arrays
from axicon._formats.matlab.tree import Struct, Value, Variables, flatten
from axicon._formats.reading import Reading

_STRUCTS = ("Trans", "TX", "TW", "Receive", "Event", "SeqControl", "Resource", "PData", "TGC")
_SET_UP = {name.lower() for name in (*_STRUCTS, "Recon", "ReconInfo", "Media", "Process", "TPC")}
_ADVICE = (
    "It has a Verasonics RcvData, but not the Trans and Receive that describe it. If you can, save "
    "them with it, and TX, TW, Event, SeqControl and Resource too."
)


def workspace_reader(workspace: Struct) -> Callable[[Reading], Acquisition]:
    variables, buffers = flatten(workspace), _buffers(workspace)
    if buffers:
        variables = {k: v for k, v in variables.items() if k.lower() != "rcvdata"} | buffers

    def read(reading: Reading) -> Acquisition:
        chosen = reading.supplied.variable
        if buffers and (chosen is None or chosen.lower().startswith("rcvdata")):
            return _read_buffer(variables, list(buffers), reading)
        if chosen is None and "Trans" in workspace and not _has_other_arrays(variables):
            held = ", ".join(name for name in _STRUCTS if name in workspace)
            raise FileError(
                f"{reading.name} is a Verasonics workspace that holds no echoes, only its set-up: "
                f"{held}. It needs RcvData, which is there once VSX has run, so save it again then."
            )
        return read_arrays(variables, reading, matlab=True)

    return read


def _buffers(workspace: Struct) -> Variables:
    """RcvData is a cell of buffers, which may differ in size, or one that was taken out of it."""
    data: Value = workspace.get("RcvData")
    entries = data if isinstance(data, list) else [data]
    return {
        f"RcvData{{{number}}}" if len(entries) > 1 else "RcvData": entry
        for number, entry in enumerate(entries, 1)
        if not isinstance(entry, str | list | Struct | None)
    }


def _has_other_arrays(variables: Variables) -> bool:
    others = (k for k in variables if k.partition(".")[0].lower() not in _SET_UP)
    return any(could_be_echoes(name, variables[name]) for name in others)


def _read_buffer(variables: Variables, names: list[str], reading: Reading) -> Acquisition:
    reading.assumptions.append(
        "RcvData has no Receive to describe it, so each of its frames is taken as one record of "
        "RF, and its columns as the elements in order. That is wrong if a frame stacks several "
        "acquisitions, if its rows are I and Q, or if the probe's connector reorders the channels."
    )
    try:
        chosen = {"variable": reading.choose(names, "receive buffers")}
        reading = replace(reading, supplied=reading.supplied.model_copy(update=chosen))
        return read_arrays(variables, reading, matlab=True)
    except MissingParameterError as error:
        raise MissingParameterError(f"{error.cause} {_ADVICE}", error.keyword) from None
    except FileError as error:
        raise FileError(f"{error} {_ADVICE}") from None
