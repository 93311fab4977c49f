"""Descriptions and recipes, as people save and type them."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import axicon
from axicon._formats.description import Description, describe, parse
from axicon._formats.description_files import ALSO_IN_RECIPES, ONLY_IN_RECIPES
from axicon._text.syntax import parse_loosely

TOML = """file = "scan.npy"
probe = "L11-5v"
sampling_frequency = 31.25e6
start_time = -1.5e-6
conjugate = false
time_zero = "center"
degrees = [-1.5, 0, 1.5]
"""
JSON = """{
  "file": "scan.npy",
  "probe": "L11-5v",
  "sampling_frequency": 31.25e6,
  "start_time": -1.5e-6,
  "conjugate": false,
  "time_zero": "center",
  "degrees": [-1.5, 0, 1.5]
}
"""
CLEAN = Description(
    probe="L11-5v",
    sampling_frequency=31.25e6,
    start_time=-1.5e-6,
    conjugate=False,
    time_zero="center",
    angles=np.radians([-1.5, 0, 1.5]),
)
RECIPE = axicon.Recipe(mode="color", band=(3e6, 7e6), grid={"x_min": -0.01}, clutter="svd")


def curly(text):
    pieces = text.split('"')
    return "".join(piece + "“”"[n % 2] for n, piece in enumerate(pieces))[:-1]


def degrees_as(typed):
    return lambda text: text.replace("[-1.5, 0, 1.5]", typed)


CHANGES = {
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "zero-width spaces": lambda text: "\u200b" + text.replace("probe", "pro\u200bbe"),
    "curly quotes": curly,
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "code fence": lambda text: f"```text\n{text}```\n",
    "// comments": lambda text: "// Bob's scan\n" + text.replace("\n", ' // a "note"\n'),
    "# comments": lambda text: "# It's mine\n" + text.replace("\n", " # note\n"),
    "% comments": lambda text: "% Scan 4\n" + text.replace("\n", " % note\n"),
    "block comment": lambda text: "/* Two\nlines */\n" + text,
    "extra commas": lambda text: text.replace("1.5]", "1.5,],"),
    "no commas": lambda text: text.replace(",\n", "\n"),
    "semicolons": lambda text: text.replace(",\n", "\n").replace("e6\n", "e6;\n"),
    "Python": lambda text: text.replace('"', "'").replace("false", "False"),
    "no quotes": lambda text: text.replace('"', ""),
    "colons": lambda text: text.replace(" =", ":"),
    "capitals": lambda text: text.upper().replace("SCAN.NPY", "scan.npy"),
    "British": lambda text: text.replace('"center"', '" Centre "'),
    "number as text": lambda text: text.replace("-1.5e-6", '"\u22121.5e-6\u00a0"'),
    "old line ends": lambda text: text.replace("\n", "\r") + "\x1a",
    **{
        f"degrees {typed}": degrees_as(typed)
        for typed in (
            *('"-1.5,0,1.5"', '"-1.5:1.5:1.5"', '"-1,5; 0; 1,5"', "-1.5:1.5:1.5", "-1.5,0,1.5"),
            *("[-1.5 0 1.5]", "[-1,5; 0; 1,5]", "(-1.5, 0, 1.5)", "[-1.5°, 0°, 1.5°]"),
        )
    },
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("text", [TOML, JSON], ids=["toml", "json"])
def test_a_description_as_it_is_typed_gives_the_clean_values(tmp_path, text, change):
    echoes = tmp_path / "scan.npy"
    for name in ("scan.toml", "notes.txt"):
        (tmp_path / name).write_bytes(CHANGES[change](text).encode())
        assert describe(tmp_path / name, {}) == (echoes, CLEAN)
    assert describe(echoes, {}) == (echoes, CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_curly_quotes_are_read_in_any_encoding(encoding):
    assert parse(("# µs…\n" + curly(TOML)).encode(encoding), "") == parse(TOML.encode(), "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\npitch = 0,0003", "line 2 gives 'pitch' as '0,0003'. Write decimals with a point"),
        ('{\n"pitch": 0,0003,\n"focus": 1}', "line 2 .* Write decimals with a point"),
        ("sound_speed = 1 540", "line 1 .* thousands separators"),
        ("pitch = 0.3 mm", "line 1 .* Leave out the unit, and give the value in m: 0.0003."),
        ('{"sampling_frequency": 20MHz}', "line 1 .* in Hz: 20000000."),
        ('pitch = "0.3 mm"', r"pitch is '0.3 mm', .* in m: 0.0003. That is in scan\.toml"),
        ("focus = 5 %", "line 1 .* Leave out the unit"),
        ("# Mine\n[scan]\npitch = 3e-4", r"Line 2 of scan.toml has the heading '\[scan\]'"),
        ('{"probe": {"pitch": 3e-4}}', "a group of values under 'probe'"),
        ("pitch = 3e-4\nPitch = 2e-4", "gives 'pitch' twice"),
        ("pitch = 3e-4\npitch = 2e-4", "line 2 gives 'pitch' twice"),
        ("pitch =\nfocus = 1", "line 1 gives 'pitch' no value"),
        ("pitch = 3e-4; focus = 1", "line 1 .* a line of its own"),
        ('\nprobe = "L7-4', "line 2 has a quote that is not closed"),
        ("degrees = [1, 2\npitch = 3e-4", r"line 2 .* the \[ of 'degrees' is not closed"),
        ('{"pitch": 3e-4,\n', "line 1 .* no closing }. Is it cut off"),
        ('{"pitch": 3e-4 "focus": 1}', "line 1 "),
        ('{"pitch": 3e-4}\n{"focus": 1}', "line 2 .* after the closing }"),
        ("/* note\npitch = 3e-4", r"line 1 opens a /\* comment"),
        ("Here it is:\n```\npitch = 3e-4\n```", "line 1 is outside the ``` code fence"),
        ("pitch 3e-4", "line 1 has 'pitch 3e-4', which is not of the form name = value"),
        ('degrees = "1,5"', "may be a decimal mark"),
        ("degrees = [[1, 2], [3]]", r"degrees is \[\[1, 2\], \[3\]\], but must be a list of"),
        ("start_time = [1e-6, 2e-6]", 'one number.*time_zero = "center"'),
        ("start_time = [1e-6 2e-6]", 'one number.*time_zero = "center"'),
        ("fs = 20e6", "no field called 'fs'. Did you mean 'sampling_frequency'"),
        ("{\\rtf1\\ansi pitch = 3e-4}", r"rich text \(RTF\). Save it as plain text"),
        ("PK\x03\x04word/", "Word"),
        ("<html>pitch = 3e-4", "web page"),
        ("\x01\x02\x03\x04\x05", "not text"),
        pytest.param('{"angles":' + "[" * 5000, "too many brackets", id="deep"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(tmp_path, text, cause):
    (tmp_path / "scan.toml").write_bytes(text.encode())
    with pytest.raises(axicon.InputError, match=cause):
        describe(tmp_path / "scan.npy", {"description": tmp_path / "scan.toml"})


@pytest.mark.parametrize(
    "typed",
    [
        "[[-5e-3, -3e-3], [0, -3e-3]]",
        '"-5e-3,-3e-3; 0,-3e-3"',
        "[-5e-3 -3e-3; 0 -3e-3]",
        "[(-5e-3, -3e-3), (0, -3e-3)]",
        '["-5e-3,-3e-3", "0,-3e-3"]',
    ],
)
def test_sources_are_read_as_they_are_typed(typed):
    described = Description(**parse(f"sources = {typed}".encode(), ""))
    assert described.sources == [[-5e-3, -3e-3], [0, -3e-3]]


@pytest.mark.parametrize("text", ["", " \r\n", "# To do\n", "// To do", "\ufeff", "{}"])
def test_an_empty_description_is_named(tmp_path, text):
    (empty := tmp_path / "scan.toml").write_bytes(text.encode())
    np.savez(echoes := tmp_path / "scan.npz", RF=np.ones((800, 64)), fs=2e7, fc=5e6, pitch=3e-4)
    with pytest.raises(axicon.FileError, match=r"description scan\.toml is empty"):
        axicon.load(empty)
    for keywords in ({}, {"description": empty}):
        assert "description scan.toml is empty" in axicon.load(echoes, **keywords).assumptions[0]
    np.save(bare := tmp_path / "scan.npy", np.ones((800, 64)))
    with pytest.raises(axicon.MissingParameterError, match=r"^The description scan\.toml is empty"):
        axicon.load(bare)


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("scan.toml", "sound_speed = 1480\npich = 3e-4", "'pich'. Did you mean 'pitch'"),
        ("scan.toml", "sound_speed = 1480\nowner = 'me'", "no field called 'owner'"),
        ("scan.toml", "soundspeed = 1480", "Did you mean 'sound_speed'"),
        ("scan.toml", "[scan]\npitch = 3e-4", "under the heading 'scan'"),
        ("scan.toml.txt", "pitch = 3e-4", "with the name scan.toml."),
        ("scan.json", '{"mode": "bmode", "sound_speed": 1480}', None),
        ("scan.json", '{"subject": "S07", "site": "Oslo"}', None),
    ],
)
def test_a_description_that_is_passed_over_is_named(tmp_path, name, text, note):
    (tmp_path / name).write_text(text)
    described = describe(tmp_path / "scan.npy", {})[1]
    assert described.model_dump(exclude_none=True) == {}
    assert [name in line and note in line for line in described._notes] == [True] * bool(note)


def test_a_second_description_is_named(tmp_path):
    (tmp_path / "scan.npy.toml").write_text("pitch = 3e-4")
    (tmp_path / "scan.json").write_text('{"pitch": 2e-4}')
    described = describe(tmp_path / "scan.npy", {})[1]
    assert described.pitch == 3e-4
    assert described._notes == ("scan.json was not used, since scan.npy.toml comes first.",)


def test_a_recipe_is_told_from_a_description_by_all_of_its_fields():
    assert axicon.Recipe.model_fields.keys() == ONLY_IN_RECIPES | ALSO_IN_RECIPES


@pytest.mark.parametrize(
    "text",
    [
        'mode = "color"\nband = [3e6, 7e6]\nclutter = "svd"\n[grid]\nx_min = -0.01',
        "Mode = Colour\nband = [3e6 7e6] % Hz\nclutter.kind = SVD\n[Grid]\nX-Min = \u2212.01",
        "{'mode': 'color', 'band': (3e6, 7e6), 'grid': {'x_min': -0.01,}, 'clutter': 'svd', "
        "'mask': None}",
        '```json\n{"MODE": "color", // flow\n"band": [3e6, 7e6], "grid": {"x_min": -0.01},\n'
        '"clutter": {"Kind": "SVD"},}\n```',
    ],
)
def test_a_recipe_as_it_is_typed_gives_the_clean_recipe(tmp_path, text):
    (tmp_path / "recipe").write_bytes(text.encode())
    assert axicon.Recipe.read(tmp_path / "recipe") == RECIPE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# To do", "is empty"),
        ('{\n"f_number": 1,5\n}', "line 2 .* Write decimals with a point"),
        ('[recipe]\nmode = "color"', "no heading"),
        ('[grid]\ndx = 1e-4\nmethod = "das"', "method belongs at the top level"),
        ("dx = 1e-4", "Did you mean 'dx' inside 'grid'"),
        ("grid:\n  dx: 1e-4", "line 1 gives 'grid' no value"),
    ],
)
def test_a_refused_recipe_names_the_cause(tmp_path, text, cause):
    (tmp_path / "recipe").write_text(text)
    with pytest.raises(axicon.InputError, match=cause):
        axicon.Recipe.read(tmp_path / "recipe")


_WORDS = st.text("ab #%/*'\"\\,:=[]{}é\n", max_size=6)
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**60), 2**60) | st.floats().filter(math.isfinite),
    lambda inner: st.lists(inner | _WORDS, max_size=3) | st.dictionaries(_WORDS, inner, max_size=3),
    max_leaves=8,
)


@settings(deadline=None, derandomize=True)
@given(st.dictionaries(_WORDS, _VALUES, max_size=4), st.sampled_from([None, 2]))
def test_our_parser_agrees_with_the_standard_one(fields, indent):
    assert parse_loosely(json.dumps(fields, indent=indent)) == fields


@settings(deadline=None, derandomize=True)
@given(st.integers(0, len(JSON)), st.integers(0, 3), _WORDS, st.sampled_from([TOML, JSON]))
def test_a_damaged_description_raises_only_our_errors(place, n_cut, inserted, text):
    with contextlib.suppress(axicon.InputError):
        Description(**parse((text[:place] + inserted + text[place + n_cut :]).encode(), ""))
