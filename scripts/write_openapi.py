"""Write the server's OpenAPI description, from which the viewer's types are generated."""

import json
import sys
from pathlib import Path

from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.settings import Settings

app = create_app(Settings(), Archive(Path("unused")))
Path(sys.argv[1]).write_text(json.dumps(app.openapi()), "utf-8")
