"""A set-up as JSON holds it, in SI units."""

import dataclasses
from typing import Any

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._probe import Probe
from axicon._transmit import Code, Transmit


def setup_to_json(setup: Setup) -> dict[str, Any]:
    """Return the set-up's fields, under their own names."""
    transmits = [
        {"delays": transmit.delays.tolist(), "weights": transmit.weights.tolist()}
        | ({"code": dataclasses.asdict(transmit.code)} if transmit.code else {})
        for transmit in setup.transmits
    ]
    fields = {field.name: getattr(setup, field.name) for field in dataclasses.fields(setup)}
    return fields | {"probe": dataclasses.asdict(setup.probe), "transmits": transmits}


def setup_from_json(fields: dict[str, Any]) -> Setup:
    """Return the set-up that `setup_to_json` was given, exactly."""
    try:
        probe = Probe(**fields["probe"])
        transmits = [
            Transmit(
                **transmit | {"code": Code(**transmit["code"]) if "code" in transmit else None}
            )
            for transmit in fields["transmits"]
        ]
        return Setup(**{**fields, "probe": probe, "transmits": transmits})
    except (KeyError, TypeError) as error:
        raise InputError(f"A stored set-up is malformed: {error}.") from error
