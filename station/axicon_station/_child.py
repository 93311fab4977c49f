"""A station that a server starts for itself.

It reads its orders as one line of JSON on standard input, which keeps the key off the command
line. It stops when that pipe closes, so it cannot outlive the server.
"""

import json
import logging
import os
import sys
import threading

import axicon
from axicon_client._endpoint import Endpoint
from axicon_station._driver import open_driver
from axicon_station._station import run_station


def main() -> None:
    """Run until standard input ends."""
    orders = json.loads(sys.stdin.readline())
    stop = threading.Event()
    logging.getLogger("axicon_station._link").disabled = True  # It loses the server at each exit.

    def wait_for_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=wait_for_parent, daemon=True).start()
    try:
        driver = open_driver(orders["driver"], orders["options"])
        run_station(Endpoint.of(orders["url"], orders["key"]), orders["id"], driver, stop)
    except axicon.AxiconError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
