"""Write the server's OpenAPI description, from which the viewer's types are generated."""

import json
import sys
from pathlib import Path

from axicon_server.app import create_app
from axicon_server.settings import Settings

Path(sys.argv[1]).write_text(json.dumps(create_app(Settings(key="")).openapi()), "utf-8")
