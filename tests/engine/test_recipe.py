import dataclasses
import json

import numpy as np
import pytest

import axicon
from tests.scenes import difference, make_setup, two_wires_acquisition

FIELDS = {"method": "das", "f_number": 2.0, "grid": {"z_min": 0.01, "z_max": 0.02, "dz": 1e-4}}


def test_the_defaults_are_those_of_reconstruct():
    plain = axicon.reconstruct(two_wires_acquisition())
    image = axicon.Recipe(mode="bmode").run(two_wires_acquisition())
    assert image.grid == plain.grid
    assert difference(image.data, plain.data) < -100


def test_every_field_takes_effect():
    acquisition = two_wires_acquisition()
    more = {"apodization": "hann", "band": (4e6, 6e6)}
    image = axicon.Recipe(**FIELDS, **more, sound_speed=1500).run(acquisition)
    assert image.grid.z == pytest.approx(np.linspace(0.01, 0.02, 101))
    slower = axicon.Acquisition(
        dataclasses.replace(acquisition.setup, sound_speed=1500), acquisition.samples
    )
    expected = axicon.reconstruct(slower, image.grid, method="das", f_number=2, **more)
    assert difference(image.data, expected.data) < -100


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    path = tmp_path / "recipe.json"
    path.write_text(json.dumps(FIELDS, indent=2), encoding, newline="\r\n")
    assert axicon.Recipe.read(path) == axicon.Recipe(**FIELDS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"fnumber": 2}', "no field called 'fnumber'"),
        ('{"grid": {"dx": -1}}', r"grid\.dx is -1"),
        ('{"f_number": NaN}', "f_number is nan"),
        ('{"f_number": true}', "f_number is True"),
        ('{"f_number": 1, "f_number": 2}', "'f_number' twice"),
        ('{"mode": "doppler"}', "mode is 'doppler'"),
        ('{"method": ', "not a JSON recipe"),
        ("[]", "one JSON object"),
        pytest.param(" " * 2_000_000, "over 1 MB", id="huge"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    (tmp_path / "recipe.json").write_text(text)
    with pytest.raises(axicon.InputError, match=cause):
        axicon.Recipe.read(tmp_path / "recipe.json")


def test_a_completed_recipe_leaves_nothing_to_choose_and_gives_the_same_image():
    acquisition, recipe = two_wires_acquisition(), axicon.Recipe(grid={"z_max": 0.025})
    whole = recipe.completed(acquisition.setup, n_samples=800)
    assert None not in (*whole.grid.model_dump().values(), whole.f_number, whole.sound_speed)
    again = axicon.Recipe(**json.loads(whole.model_dump_json()))
    assert np.array_equal(again.run(acquisition).data, recipe.run(acquisition).data)


def test_a_completed_recipe_spells_out_y_for_a_volume_alone():
    matrix = axicon.Probe.matrix(8, 8, pitch=0.3e-3, center_frequency=5e6)
    plane, volume = (
        axicon.Recipe().completed(setup, n_samples=200).model_dump()["grid"]
        for setup in (make_setup(), make_setup(probe=matrix))
    )
    assert volume.keys() - plane.keys() == {"y_min", "y_max", "dy"}
    assert None not in volume.values()
