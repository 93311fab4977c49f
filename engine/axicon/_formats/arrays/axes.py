"""Telling an array's axes from their lengths, wherever only one answer fits."""

from axicon._acquisition import MIN_SAMPLES, Samples
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.shots import Stack
from axicon._formats.probes import PROBES

_USUAL_ELEMENTS = range(16, 513)
_LONG = 256


def name_axes(fields: Fields, name: str, array: Samples, *, matlab: bool) -> Echoes:
    """Return the echoes with their axes. In a MATLAB file, MUST's order is tried first."""
    reading = fields.reading
    shape, stated = tuple(array.shape), _stated_elements(fields, tuple(array.shape))
    shaped = f"has {name} shaped {shape}"
    if reading.supplied.axes:
        echoes = Echoes(array, axes := _given_axes(fields, name, array))
        if not len(set(axes)) == len(axes) == len(shape) or (
            "iq" in axes and echoes.length("iq") != 2
        ):
            raise reading.unsettled(f"{shaped}, which is not ({', '.join(axes)}).", "axes")
        if "iq" in axes and array.dtype.kind == "c":
            raise reading.unsettled(f"{shaped}, which is complex already and has no iq.", "axes")
        if (count := echoes.length("sample")) < MIN_SAMPLES:
            fault = f"{shaped}, so as ({', '.join(axes)}) a record has only {count} samples."
            raise reading.unsettled(f"{fault} Is it the right array?", "axes")
        return echoes
    if stated is not None and stated not in shape:
        raise FileError(f"{reading.name} {shaped}, but Nelements or its probe is {stated}.")

    counts = _transmit_counts(fields)
    usual = shape[1] == stated if stated else shape[0] >= shape[1] in _USUAL_ELEMENTS
    in_turn = len(shape) < 4 or shape[2] in counts or shape[3] not in counts
    # Few samples beside a long axis are more likely to be frames.
    record = shape[0] >= max(min(_LONG, max(shape[:1] + shape[2:])), MIN_SAMPLES)
    if matlab and usual and in_turn and record and len(shape) < 5:
        axes = ("sample", "element", *((), ("firing",), ("transmit", "frame"))[len(shape) - 2])
        if shape[0] < max(shape):
            reading.assumptions.append(_taken(name, shape, axes))
        return Echoes(array, axes)
    paired = array.dtype.kind != "c" and (len(shape) == 5 or _says_iq(fields, name))
    if (inferred := _infer(shape, stated, counts, paired=paired)) is None:
        raise reading.unsettled(
            f"{shaped}, and its axes cannot be told from their lengths. Name them in order, as in "
            "frame,transmit,element,sample.",
            "axes",
        )
    reading.assumptions.append(_taken(name, shape, inferred))
    return Echoes(array, inferred)


def _given_axes(fields: Fields, name: str, array: Samples) -> tuple[str, ...]:
    axes, shape = (fields.reading.supplied.axes or "").split(","), tuple(array.shape)
    if isinstance(array, Stack) and len(axes) == len(shape) - 1:  # They are those of one shot.
        if "frame" in axes:
            axes.insert(array.axis, "transmit")
        else:
            is_frame = {"transmit", "sender", "firing"} & set(axes)
            axes.insert(array.axis, "frame" if is_frame else "firing")
    both = [place for place, axis in enumerate(axes) if axis == "element"]
    if len(both) == 2 and len(axes) == len(shape):
        axes[min(both, key=lambda place: shape[place])] = "board"
        fields.reading.assumptions.append(
            f"{_taken(name, shape, tuple(axes))} Each board's channels follow the last one's."
        )
    return tuple(axes)


def _taken(name: str, shape: tuple[int, ...], axes: tuple[str, ...]) -> str:
    return f"The axes of {name}, shaped {shape}, are taken as ({', '.join(axes)})."


def _infer(
    shape: tuple[int, ...], stated: int | None, counts: set[int], *, paired: bool
) -> tuple[str, ...] | None:
    left, names = dict(enumerate(shape)), {}

    def take(name: str, axes: list[int]) -> bool:
        if len(axes) == 1:
            names[axes[0]] = name
            del left[axes[0]]
        return len(axes) == 1

    if paired and 2 in shape:
        twos = [axis for axis, size in left.items() if size == 2]
        if not take("iq", twos[-1:] if shape[-1] == 2 else twos):
            return None
    if stated and not take("element", [axis for axis, size in left.items() if size == stated]):
        return None
    least = min(_LONG, max(left.values(), default=0))
    long = [axis for axis, size in left.items() if size >= max(least, MIN_SAMPLES)]
    if not take("sample", long):
        return None
    if not stated:
        many = [axis for axis, size in left.items() if size >= _USUAL_ELEMENTS[0]]
        if not take("element", [axis for axis in many if left[axis] not in counts] or many):
            return None
    if len(left) == 2:
        fitting = [axis for axis, size in left.items() if size in counts - {1}]
        ones = [axis for axis, size in left.items() if size == 1]
        if not (take("transmit", fitting) or take("frame", ones[:1])):
            return None
        take("frame" if "transmit" in names.values() else "transmit", list(left))
    take("firing", list(left))
    return None if left else tuple(names[axis] for axis in range(len(shape)))


def _says_iq(fields: Fields, name: str) -> bool:
    mixed = fields.reading.supplied.demodulation_frequency or fields.number(
        "demodulation_frequency"
    )
    return bool(mixed) or "iq" in name.lower()


def _stated_elements(fields: Fields, shape: tuple[int, ...]) -> int | None:
    if probe := fields.reading.supplied.probe:
        return PROBES[probe].n_elements
    if (stated := fields.number("n_elements")) is not None:
        return int(stated)
    tables = [*fields.candidates("elements").values(), *fields.candidates("delays").values()]
    tables = tables or list(fields.likely("positions").values())
    sizes = {size for table in tables for size in table.shape if size in shape and size >= 16}
    return sizes.pop() if len(sizes) == 1 else None


def _transmit_counts(fields: Fields) -> set[int]:
    if (waves := fields.reading.supplied.sources or fields.reading.supplied.angles) is not None:
        return {len(waves)}
    rows = {min(table.shape) for table in fields.candidates("delays").values()}
    return rows | {angles.size for angles in fields.candidates("angles").values()}
