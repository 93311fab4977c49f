"""The array store: Zarr v3 groups whose every chunk has a checksum and is on disk once written.

Any Zarr reader opens them. This package writes and reads one narrow form of Zarr itself, because
the `zarr` library never syncs a file, reads a missing chunk as zeros, and takes longer to read a
frame than the engine takes to reconstruct it.
"""
