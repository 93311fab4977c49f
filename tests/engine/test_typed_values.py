"""Choices and lists as people type them, and the words of a refusal."""

import math
import re
from typing import Literal

import numpy as np
import pytest
import typer
from pydantic import TypeAdapter, ValidationError

import axicon
from axicon._cli.app import build
from axicon._cli.file_options import _gather
from axicon._formats.description import Description
from axicon._model import explain
from axicon._text.choices import choice
from axicon._text.numbers import number_list, point_list

JARGON = re.compile(r"Input should|Value error|function-|literal\[|Bad \w+:|instance of|valid ")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"mode": "BMODE"}, {"mode": "bmode"}),
        ({"mode": " bmode\u00a0"}, {"mode": "bmode"}),
        ({"mode": "B-mode", "method": "DAS"}, {"method": "das"}),
        ({"mode": "Shear wave"}, {"mode": "shear_wave"}),
        ({"geometry": "Receive only"}, {"geometry": "receive_only"}),
        ({"hypr": {"weighting": "Ratio"}}, {"hypr": {"weighting": "ratio"}}),
        ({"mode": "colour", "clutter": "High-pass"}, {"mode": "color", "clutter": "highpass"}),
    ],
)
def test_a_choice_is_stored_in_its_own_spelling(typed, meant):
    assert axicon.Recipe(**typed).model_dump() == axicon.Recipe(**meant).model_dump()


def test_a_keyword_is_a_choice_too():
    assert choice("method", " Two-Way", Literal["das", "two_way"]) == "two_way"
    assert Description(time_zero="First element", probe="l11 5V").probe == "L11-5v"
    for wrong in ("dass", None, np.ones(2)):
        with pytest.raises(axicon.InputError, match="method must be one of das, two_way, not "):
            choice("method", wrong, Literal["das", "two_way"])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"method": "furier"},
            "method is 'furier', but must be one of fourier, das, general, two_way. "
            "Did you mean 'fourier'?",
        ),
        ({"f_numbre": 1}, "There is no field called 'f_numbre'. Did you mean 'f_number'?"),
        ({"grid": {"xmin": 0}}, "There is no field called 'grid.xmin'. Did you mean 'x_min'?"),
        ({"sound_speed": 1.54}, "sound_speed is 1.54, but must be from 100 to 20000 m/s."),
        ({"window": 3}, "window is 3, but must be above 0 and at most 0.1 m."),
        ({"ensemble": 2.5}, "ensemble is 2.5, but must be a whole number."),
        ({"f_number": math.inf}, "f_number is inf, but must be a finite number."),
        ({"f_number": True}, "f_number is True: it must be a number."),
        ({"mask": "maybe"}, "mask is 'maybe', but must be true or false."),
        ({"band": [3e6]}, "band is [3000000.0], but must be a list of at least 2 items."),
        ({"band": [3e6, "x"]}, "band[1] is 'x', but must be a number."),
        ({"gate": 3}, "gate is 3, but must be a group of the fields x, z, size, angle."),
        ({"clutter": {}}, "clutter.kind is missing. It must be one of polynomial, highpass, svd."),
        ({"ensemble": 8}, "The mode 'bmode' takes no ensemble."),
    ],
)
def test_a_refusal_gives_the_field_the_value_and_what_is_allowed(fields, message):
    with pytest.raises(axicon.InputError) as refusal:
        axicon.Recipe(**fields)
    assert str(refusal.value) == message


@pytest.mark.parametrize("model", [axicon.Recipe, Description])
def test_no_wrong_value_of_any_field_gets_pydantics_words(model):
    wrong = ["", "\x1b[2J\n", -1e30, 10**5000, math.nan, True, [], [[], 1], {"a": 1}, {1: 2}, 1j]
    for name in model.model_fields:
        for value in wrong:
            try:
                model(**{name: value})
            except axicon.InputError as error:
                message = str(error)
                assert message.isprintable()
                assert not JARGON.search(message)
                assert "another value" not in message


def test_a_union_is_explained_with_no_branch_names_and_a_secret_is_kept():
    with pytest.raises(ValidationError) as refusal:
        TypeAdapter(dict[str, float | Literal["auto"]]).validate_python({"speed": "aut"})
    faults = refusal.value.errors()
    assert explain(faults) == "speed is 'aut', but must be a number or auto. Did you mean 'auto'?"
    assert explain(faults, quoting=False) == "speed must be a number or auto."


@pytest.mark.parametrize(
    "text",
    [
        *("-1.5,0,1.5", "-1.5 0 1.5", "-1.5; 0; 1.5;", "[-1.5, 0, 1.5]", "(\u22121.5\t0\u00a01.5)"),
        *("-1.5:1.5:1.5", "-1.5 : 1.5 : 2", "[-1.5:1.5:0, 1.5]", "-1,5; 0; 1,5", "-1,5\n0\n1,5"),
    ],
)
def test_a_list_is_read_as_it_is_typed(text):
    assert number_list("angles", text) == [-1.5, 0, 1.5]


def test_a_range_is_exact():
    assert number_list("", "-0.3:0.1:0.3") == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert number_list("", "2:-1:0") == number_list("", "0:2")[::-1] == [2, 1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "decimal mark") for text in ("1,5", "-1,5 0 1,5", "-1,5:0,5:1,5", "1,2,3; 4")),
        *((text, "first:step:last") for text in ("0:0:1", "5:1", "-10:10:5", "1:2:3:4")),
        ("1,,2", "missing"),
        ("0:1e-300:1e300", "limit is 4096"),
        ("1 nan", "'nan' is not a number"),
        ("1 mm, 2 mm", "Leave out the unit"),
        ("[1, 2", "brackets"),
        ("", "no numbers"),
    ],
)
def test_a_list_that_is_not_clear_is_refused(text, cause):
    with pytest.raises(axicon.InputError, match=f"angles is .*{cause}"):
        number_list("angles", text)


@pytest.mark.parametrize("text", ["1,2;3", "1,2,3,4", "-5,5 -3; 0,5 -3", "1,2;3,4,5"])
def test_points_that_are_not_clear_are_refused(text):
    with pytest.raises(axicon.InputError, match="each point as x,z"):
        point_list("sources", text)


def test_the_file_options_are_converted_to_si_units():
    options = _gather(angles="0,5", sources="-5,-3;0,-3", shape="-1 x 128", steering_speed=1540)
    assert options == {
        "angles": [0, math.radians(5)],
        "sources": [[-5e-3, -3e-3], [0, -3e-3]],
        "shape": [-1, 128],
        "steering_speed": 1540,
    }


def parsed(*words):
    command = build(["reconstruct"]).commands["reconstruct"]
    return command.make_context("reconstruct", ["a.mat", *words, "-o", "a.png"]).params


def test_options_are_read_as_they_are_typed(monkeypatch):
    monkeypatch.setenv("AXICON_BAND", "3,7")
    options = parsed(
        *("--mode", " Colour", "--method", "DAS", "--time-zero", "centre", "--transpose-delays"),
        *("--x=-15,15", "--z", "[5 50]", "--gate", "\u22121", "20", "--focus", "\u22123"),
    )
    meant = {"mode": "color", "method": "das", "time_zero": "center", "transpose_delays": True}
    meant |= {"x": (-15, 15), "z": (5, 50), "gate": (-1, 20), "focus": -3, "band": (3, 7)}
    assert {name: options[name] for name in meant} == meant


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--mode", "colr"], "'colr', but must be one of bmode, .* Did you mean 'color'"),
        (["--pitch", "0,3"], "'0,3', but must be a number. Write decimals with a point"),
        (["--pitch", "0.3mm"], r"'0.3mm', but must be a number. Leave out the unit\.$"),
        (["--x", "1,5", "3,5"], "'1,5', but must be a number. Write decimals with a point"),
        (["--x", "1,2,3"], "--x takes 2 numbers, but '1,2,3' gives 3"),
        (["--threads", "0"], "must be at least 1"),
        (["--start-time", "1,2,3"], "--time-zero"),
    ],
)
def test_a_refused_option_is_explained(words, cause):
    with pytest.raises((typer.BadParameter, axicon.InputError), match=cause):
        parsed(*words)
