"""What both ends of an upload that resumes must agree on. The protocol is tus 1.0.0."""

import datetime

from axicon_client._message import Message

TUS_VERSION = "1.0.0"
TUS_BODY = "application/offset+octet-stream"
HASH_DIFFERS = 460
"""The status that tus gives to a checksum that does not match."""


class UnfinishedUpload(Message):
    """A file of `size` bytes that is not stored yet. The server has the first `offset` of them.

    `modified` and `study_id` are as its sender gave them, who can thus recognise the file.
    """

    id: str
    name: str
    size: int
    offset: int
    modified: str | None
    study_id: str | None
    expires: datetime.datetime
