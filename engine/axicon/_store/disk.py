"""What stores take on disk, where every file and folder fills whole blocks."""

import contextlib
import os
from pathlib import Path

BLOCK = 4096
"""The usual size of a block, on ext4, XFS, APFS and NTFS alike."""


def in_blocks(size: int) -> int:
    """Return the bytes that a file of this size will take."""
    return max(-(-size // BLOCK), 1) * BLOCK


def chunks_size(n_rows: int, row_size: int, chunk_rows: int = 1) -> int:
    """Return the bytes that an array's chunks will take."""
    # Each has a checksum of 4 bytes, and a name that takes about 48 in its folder.
    return -(-n_rows // chunk_rows) * (in_blocks(chunk_rows * row_size + 4) + 48)


def disk_size(path: Path) -> int:
    """Return the bytes that a file takes, or a folder with all that it holds."""
    size = 0
    with contextlib.suppress(FileNotFoundError):
        size = size_taken(path.stat())
        if path.is_dir():
            size += sum(map(disk_size, path.iterdir()))
    return size


def size_taken(facts: os.stat_result) -> int:
    """Windows counts no blocks, and other systems may not have allotted them yet."""
    return max(512 * getattr(facts, "st_blocks", 0), in_blocks(facts.st_size))
