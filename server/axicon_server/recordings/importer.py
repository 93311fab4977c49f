"""The process that turns an uploaded file into a store.

A reader may need gigabytes, or crash on a damaged file, and the server must feel neither.
"""

import json
from pathlib import Path
from typing import Any

import axicon
from axicon._formats.description import Description
from axicon._formats.opening import open_file
from axicon._formats.stored import read_frame_numbers
from axicon._orders import take_orders
from axicon._store.echoes import size_of_echoes, write_echoes
from axicon._store.group import Group


def convert(orders: dict[str, Any]) -> dict[str, Any]:
    """Print the store's size, and write it if there is `room`. Return what went wrong, if any."""
    try:
        description = Description(**orders["options"])
        opened = open_file(Path(orders["file"]), raw=bool(description.dtype))
        acquisition = opened.read(description)
        numbers = read_frame_numbers(opened.store) if opened.store else None
        print(json.dumps({"size": (size := size_of_echoes(acquisition, numbers))}), flush=True)
        if orders["room"] is not None and size > orders["room"]:
            return {"over_quota": True}
        write_echoes(Path(orders["store"]), acquisition, numbers)
        given = description.model_dump(exclude_none=True)
        Group.open(Path(orders["store"]), opened.name).annotate(file_options=given)
    except axicon.MissingParameterError as error:
        return {"fault": error.cause, "missing": error.keyword}
    except axicon.AxiconError as error:
        return {"fault": str(error), "disk_full": isinstance(error, axicon.DiskFullError)}
    except MemoryError:
        return {"fault": "The file does not fit in the server's memory. Save fewer frames in each."}
    return {}


if __name__ == "__main__":
    print(json.dumps(convert(take_orders())))
