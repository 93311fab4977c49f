"""A file under review, and the process that previews it."""

import asyncio
import contextlib
import json
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from axicon._formats.description import Description
from axicon_server.children import child
from axicon_server.imports.partial import PartialUpload
from axicon_server.quota.claims import Claim
from axicon_server.scratch import Held

_PATIENCE = 120


@dataclass(kw_only=True)
class Staged(Held):
    """If it came as an `upload` that resumes, its file and its claim are that one's."""

    name: str
    claim: Claim
    upload: PartialUpload | None = None
    sha256: str = ""
    is_study: bool = False
    previewer: asyncio.subprocess.Process | None = None
    _stack: contextlib.AsyncExitStack = field(default_factory=contextlib.AsyncExitStack)

    @property
    def file(self) -> Path:
        return self.upload.file if self.upload else self.folder / f"{self.id}.staged"

    async def preview(self, description: Description) -> dict[str, Any]:
        """Ask the previewer, which is started if need be. Hold `busy` meanwhile."""
        if not self.previewer:
            module, orders = "axicon_server.imports.previewer", {"file": str(self.file)}
            starting = child(module, orders, stdout=subprocess.PIPE)
            self.previewer = await self._stack.enter_async_context(starting)
        requests, answers = self.previewer.stdin, self.previewer.stdout
        assert requests is not None
        assert answers is not None
        try:
            async with asyncio.timeout(_PATIENCE):
                requests.write(description.model_dump_json().encode() + b"\n")
                size = int.from_bytes(await answers.readexactly(4), "little")
                answer: dict[str, Any] = json.loads(await answers.readexactly(size))
        except asyncio.CancelledError:  # Or the next request would get this one's answer.
            await self.end_previewer()
            raise
        except (TimeoutError, asyncio.IncompleteReadError) as error:
            await self.end_previewer()
            how = f"took over {_PATIENCE} s" if isinstance(error, TimeoutError) else "crashed"
            return {"fault": f"The preview of {self.name} {how}. Is the file damaged?"}
        if fault := answer.get("fault"):
            fault = fault.replace(str(self.file), self.file.name)
            answer["fault"] = fault.replace(self.file.name, self.name)
        return answer

    async def end_previewer(self) -> None:
        self.previewer = None
        await self._stack.aclose()

    async def end(self) -> None:
        if not self.upload:
            self.claim.release()
        await self.end_previewer()
