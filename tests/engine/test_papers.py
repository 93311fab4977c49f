"""The experiments of `axicon reproduce`, against the papers and against theory."""

import re

import pytest

from axicon._reproduce import composites, extended, known_field, recursive, signals
from axicon._reproduce.bench import FOCUSED
from tests.lab import run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def resolution():
    return extended.resolution()


@pytest.mark.parametrize(
    ("count", "depth", "width", "sidelobe"),
    [(11, 38, 1.0, -45.7), (11, 70, 1.68, -36.6), (91, 38, 1.0, -66.0), (91, 70, 1.84, -54.7)],
)
def test_array_beams_have_the_exact_sums_width_and_sidelobe(
    resolution, count, depth, width, sidelobe
):
    for name in ("array beams", "square-wave array beams"):
        assert resolution[f"{count} {name}", f"Width at {depth} mm"] == pytest.approx(
            width, rel=0.1
        )
    found = resolution[f"{count} array beams", f"Sidelobe at {depth} mm"]
    assert found == pytest.approx(sidelobe, abs=3)


def test_two_way_focusing_is_sharp_at_every_depth_and_a_fixed_focus_is_not(resolution):
    near, far = (
        [
            resolution[name, f"Width at {depth} mm"]
            for name in ("91 array beams, two-way focusing", FOCUSED)
        ]
        for depth in (38, 70)
    )
    assert near[0] < 0.75 * near[1]
    assert far[0] == pytest.approx(far[1], rel=0.3)


def test_motion_along_z_spoils_long_sweeps_alone():
    found = extended.motion()
    for scheme in ("plane waves", "array beams"):
        assert found[f"91 {scheme}", "Along z: peak"] < -10
        assert found[f"11 {scheme}", "Along z: peak"] > -4
        assert found[f"91 {scheme}", "Sideways: peak"] > -1.5


def test_each_screen_and_each_noise_costs_more_contrast():
    found = extended.aberration_and_noise()
    for name in ("11 plane waves", "91 array beams", FOCUSED):
        assert found[name, "Clean"] < found[name, "±0.25 λ"] < found[name, "±0.375 λ"]
        assert found[name, "Clean"] < found[name, "Noise 25 %"] < found[name, "Noise 50 %"] < -5


def test_recursion_keeps_the_cysts_contrast():
    found = recursive.contrast()
    for name in ("11 plane waves", "91 plane waves", "11 array beams", "91 array beams"):
        assert found[name, "End of a sweep"] == pytest.approx(found[name, "Ordinary"], abs=1)
        assert found[name, "Ordinary"] < (-13 if "11" in name else -23)


def test_recursive_velocity_is_true_only_at_a_lag_of_one_sweep():
    shares = [finding.ours for finding in recursive.velocity().findings.values()]
    assert shares[0] < 85
    assert shares[1:] == pytest.approx([100, 100], abs=5)


def test_pengs_cylindrical_wave_and_the_fast_diverging_path():
    found = known_field.cylindrical_wave()
    assert found["Cylindrical wave", "Lateral width"] < 1.15 * 1.2
    assert found["Cylindrical wave", "Axial width"] < 1.15 * 0.8
    assert found["Cylindrical wave", "Worst miss on the arc"] < 0.2
    assert found["Diverging wave", "Envelopes' correlation"] > 0.95


def test_a_curved_array_keeps_its_angular_resolution():
    found = known_field.curved_array()
    widths = [found[f"{depth} mm from the face", "Width"] for depth in (50, 100, 200)]
    assert max(widths) < 1.2 * min(widths)
    assert found["All nine points", "Worst miss"] < 0.4


def test_hypr_raises_snr_and_keeps_a_bolus():
    found = composites.noise()
    assert min(found[name, "Gain in SNR"] for name in ("blur", "ratio", "projection")) >= 3
    assert found["blur", "Time course's error"] <= 10


def test_in_twice_the_noise_hypr_keeps_the_lift_that_noise_gives_an_envelope():
    found = composites.noise(level=2)
    plain, steadied = (found[name, "Time course's error"] for name in ("No HYPR", "blur"))
    assert min(found[name, "Gain in SNR"] for name in ("blur", "ratio", "projection")) >= 3
    assert steadied == pytest.approx(11.4, abs=0.2)
    assert steadied == pytest.approx(plain, abs=0.2)
    # The manual's advice, which keeps out the noise at the band's edges.
    assert composites.noise(level=2, band_window="hann")["blur", "Time course's error"] <= 10


def test_hypr_restores_one_line_in_four():
    found = composites.interleaved()
    others = min(found[name, "Error"] for name in ("Interpolation", "The composite alone"))
    assert max(found[f"HYPR over {count} frames", "Error"] for count in (4, 16)) < others


def test_pulse_inversion_cancels_the_fundamental_and_doubles_the_harmonic():
    found = signals.harmonics()
    assert found["Pulse inversion", "Fundamental"] < -30
    assert found["Pulse inversion", "Harmonic"] == pytest.approx(6, abs=1)
    for name in ("Filter", "Pulse inversion"):
        assert found[name, "Lateral width"] < 0.6 * found["Fundamental", "Lateral width"]


def test_codes_gain_what_theory_says_and_keep_the_resolution():
    found = signals.codes()
    for name, gain in (("Chirp of 10 µs", 14.0), ("Golay pair of 8 chips", 12.0)):
        assert found[name, "Gain"] == pytest.approx(gain, abs=2)
        assert found[name, "Sidelobe"] < -40
        assert found[name, "Axial width"] < 1.1 * found["Plain pulse", "Axial width"]


def test_the_command_writes_a_report_that_says_how_far_speckle_falls(tmp_path):
    assert run("reproduce", "-o", tmp_path / "r.html", "--only", "speckle").returncode == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count('src="data:image/png') == 2
    assert 15 < float(re.search(r"<td>([\d.]+) %", page)[1]) < 70
    assert "only resolution, motion" in run("reproduce", "--only", "nothing").stderr
