"""What the catalogue copies from a result's store."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from axicon._store.disk import disk_size
from axicon._store.group import Group


def result_facts(group: Group, recipe: Mapping[str, Any]) -> dict[str, Any]:
    """Return the columns of a result's row that its store and its completed recipe decide."""
    assert isinstance(group.place, Path)
    data, region = group["data"], recipe["grid"]
    fields = [name for name in group.names if name not in data.axes]
    return {
        "n_frames": len(data),
        "axes": {
            axis: {
                "start": float(region[f"{axis}_min"]),
                "step": float(region[f"d{axis}"]),
                "count": count,
            }
            for axis, count in zip(data.axes[1:], data.shape[1:], strict=True)
        },
        "fields": fields,
        "size": len(data) * sum(group[name].row_size for name in fields if name != "frame_times"),
        "disk_size": disk_size(group.place),
    }
