"""A station that a server starts for itself."""

import logging
import threading
from pathlib import Path

import axicon
from axicon._logs import exit_with_error, start_logging
from axicon._orders import take_orders
from axicon_client._endpoint import Endpoint
from axicon_client._messages import SettingsChange
from axicon_station._driver import open_driver
from axicon_station._options import StationOptions
from axicon_station._station import run_station


def main() -> None:
    """Run until the server ends."""
    stop = threading.Event()
    orders = take_orders(stop.set)
    start_logging()
    logging.getLogger("axicon_station._link").disabled = True  # It loses the server at each exit.
    try:
        driver = open_driver(orders["driver"], orders["options"])
        endpoint = Endpoint.of(orders["url"], orders["key"])
        spool, first = Path(orders["spool"]), SettingsChange.model_validate_json(orders["settings"])
        options = StationOptions(**orders["station_options"])
        run_station(endpoint, orders["id"], driver, stop, spool, options, first)
    except axicon.AxiconError as error:
        exit_with_error(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
