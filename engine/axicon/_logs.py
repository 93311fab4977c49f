"""The log of a server, a station or a worker: sentences or JSON lines, on standard error.

A record's `extra={"fields": {...}}` become keys of its JSON line.
"""

import datetime
import json
import logging
import os
import re
import sys
import threading
from typing import Literal, NoReturn

LogFormat = Literal["text", "json"]

_log = logging.getLogger(__name__)

_VARIABLE = "AXICON_LOG_FORMAT"
_PACKAGES = ("axicon", "axicon_client", "axicon_station", "axicon_server")
# A key, link or session; a password in a URL; and one in a connection string.
_SECRETS = re.compile(
    r"axicon_[\w-]{43}|(?P<before>://[^\s/:@]*:)[^\s/]+(?=@)|(?<=password=)[^\s&]+", re.ASCII
)


def start_logging(log_format: LogFormat | None = None) -> None:
    """Send every library's log to standard error. With no format, use the parent process's."""
    chosen = os.environ[_VARIABLE] = log_format or os.environ.get(_VARIABLE, "text")
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines() if chosen == "json" else _Sentences())
    logging.basicConfig(handlers=[handler], force=True)
    if chosen == "json":
        for package in _PACKAGES:
            logging.getLogger(package).setLevel(logging.INFO)
        logging.captureWarnings(True)
        sys.excepthook = lambda _, error, __: _log_crash(error)
        threading.excepthook = lambda crash: _log_crash(crash.exc_value)


def exit_with_error(message: str) -> NoReturn:
    """End the process. If its log has begun as JSON, the message is a last line of that."""
    if any(isinstance(handler.formatter, _JsonLines) for handler in logging.root.handlers):
        _log.critical("%s", message)
        sys.exit(1)
    sys.exit(f"Error: {message}")


def _log_crash(error: BaseException | None) -> None:
    if not isinstance(error, SystemExit):
        _log.critical("An error was not caught.", exc_info=error)


def _without_secrets(text: str) -> str:
    return _SECRETS.sub(r"\g<before>[secret]", text)


class _Sentences(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _without_secrets(super().format(record))


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage().strip(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        texts = {name: _without_secrets(v) for name, v in line.items() if isinstance(v, str)}
        return json.dumps(line | texts, default=lambda value: _without_secrets(str(value)))
