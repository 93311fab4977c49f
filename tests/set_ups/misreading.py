"""The same set-ups described wrongly, among points or in speckle, and what the check then says."""

import dataclasses

import numpy as np

import axicon
from axicon._checks.description import review_description
from axicon._checks.misreadings import misreading_in
from tests.set_ups.echoes import echoes_of
from tests.set_ups.saving import on_the_centre_s_clock, passing_times, setup_of

SCENES = ("points", "speckle")
FAULTS = ("flip_steering", "conjugate", "time_zero", "transpose_delays")


def scene_of(one, scene):
    """Return noisy echoes. Speckle fills the field, and has no point in it."""
    random = np.random.default_rng([17, one.seed])
    if scene == "points":
        echoes = echoes_of(one)
    else:
        deepest, half = one.points[:, 2].max(), one.positions[:, 0].max()
        half += deepest * 0.6 * (one.shape != "linear" or one.scheme == "diverging")
        count = min(int(0.25 * 2 * half * deepest / one.wavelength**2), 2500)
        x, z = random.uniform([-half, 3 * one.wavelength], [half, deepest], (count, 2)).T
        echoes = echoes_of(one, np.stack([x, 0 * x, z], 1), random.standard_normal(count))
    noise = 0.1 * echoes.std() * random.standard_normal((2, *echoes.shape))
    if np.iscomplexobj(echoes):
        return (echoes + noise[0] + 1j * noise[1]).astype(np.complex64)
    return (echoes + noise[0]).astype(np.float32)


def misread(one, echoes, fault):
    """Return the echoes with a wrong description, or None if that fault would change nothing."""
    if fault == "conjugate":
        return _acquisition(one, echoes.conj()) if one.sampling == "I/Q" else None
    if fault == "time_zero":
        if one.scheme not in ("plane", "diverging", "square") or one.radius:
            return None
        is_late = passing_times(one).max() * one.frequency > 1
        return _acquisition(one, on_the_centre_s_clock(one, echoes)) if is_late else None
    if fault == "transpose_delays":
        if one.scheme != "square":
            return None
        return _acquisition(dataclasses.replace(one, delays=one.delays.T), echoes)
    mirror = np.arange(len(one.positions)).reshape(one.n_y, -1)[:, ::-1].ravel()
    wrong = dataclasses.replace(one, delays=one.delays[:, mirror], weights=one.weights[:, mirror])
    differs = np.abs(wrong.delays - one.delays).max() * one.frequency > 1
    differs |= one.scheme == "lines"
    return _acquisition(wrong, echoes) if differs else None


def options_named(acquisition):
    """Return the options that the check names, with "other" for any other doubt."""
    named = set()
    for warning in review_description(acquisition):
        reading = misreading_in(warning)
        named |= (
            {*reading.switches, *["time_zero"] * bool(reading.time_zero)} if reading else {"other"}
        )
    return named


def as_described(one, echoes):
    return _acquisition(one, echoes)


def _acquisition(one, echoes):
    return axicon.Acquisition(setup_of(one), echoes[None])
