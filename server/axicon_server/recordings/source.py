"""A recording, as an export names it."""

from axicon import FileError
from axicon._formats.provenance.source_file import hash_samples
from axicon._source import Source, Span
from axicon_client._records import Recording
from axicon_server.archive.folders import Folders


def source_of(
    recording: Recording, folders: Folders, frames: Span, known_hash: str | None = None
) -> Source:
    """Name the uploaded file or else these frames, which are hashed unless that is known."""
    is_whole = recording.final and frames == (0, recording.n_frames, 1)
    picked = None if is_whole else frames
    try:
        echoes = folders.open_echoes(recording.id, recording.n_frames)
        options, samples = echoes.attributes.get("file_options"), echoes["samples"]
    except FileError:  # Damaged echoes must not keep what was made of them from being exported.
        options = samples = None
    if original := recording.original:
        return Source(name=original.name, sha256=original.sha256, options=options, frames=picked)
    digest = known_hash or (None if samples is None else hash_samples(samples, frames))
    return Source(name=recording.name, sha256=digest, hashed="samples", options={}, frames=picked)
