"""Frames that are cut to a viewer's budget."""

import numpy as np
import pytest

from axicon_client._frames import decode
from tests.scenes import MM, WIRES, miss


@pytest.mark.parametrize("budget", [3000, 20_000])
def test_a_light_frame_fits_its_budget_and_shows_the_wires(demo, lab, budget):
    exact, light = next(lab.live("demo")), next(lab.live("demo", max_bytes=budget))
    assert light.grid.shape == exact.grid.shape
    assert not np.array_equal(light.data, exact.data)
    assert max(miss(light.data, light.grid, wire) for wire in WIRES) < 0.3 * MM
    assert len(_frame(demo, budget)) < budget + 1000


def test_light_maps_keep_their_values_on_a_coarser_grid(start_server, rising):
    server = start_server("demo", rising, "--mode", "color", "--workers", 0)
    server.scanner("demo")
    exact, light = decode(_frame(server, 10**9)), decode(content := _frame(server, 12_000))
    assert len(content) < 13_000
    assert light.map_grid.x.size < exact.map_grid.x.size
    assert np.isin(light.map_grid.x.round(9), exact.map_grid.x.round(9)).all()
    assert np.nanmedian(light.maps["vz"]) == pytest.approx(-0.3, rel=0.05)


def _frame(server, budget):
    with server.socket("scanners/demo/live", max_size=None) as socket:
        socket.send(f'{{"budget": {budget}}}')
        socket.send("next")
        return next(message for message in socket if isinstance(message, bytes))
