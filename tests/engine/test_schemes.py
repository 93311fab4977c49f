"""Every 2D scheme: real echoes, another simulator, exact twins and refusals."""

import dataclasses

import numpy as np
import pymust
import pytest
import scipy.io

import axicon
from axicon._store.setup import setup_from_json, setup_to_json
from axicon.simulation import simulate
from tests.engine import twin
from tests.lab import run
from tests.moving import PATCH, Drift
from tests.scenes import (
    LINEAR,
    MM,
    WIRES,
    decibels,
    difference,
    grid_mm,
    make_setup,
    miss,
    points,
    save_must,
    speckle,
    width,
)

PHASED = axicon.Probe.linear(61, pitch=0.15 * MM, center_frequency=5e6)
CURVED = axicon.Probe.curved(45, pitch=0.3 * MM, radius=15 * MM, center_frequency=5e6)
FIELD = grid_mm((-7, 7), (8, 25), 0.1)
WAVENUMBERS = [0, 1500, 3000]
LINES = np.linspace(-7, 7, 29) * MM
SCHEMES = {
    "plane": axicon.plane_waves(LINEAR, [-0.1, 0, 0.1]),
    "array": axicon.array_beams(LINEAR, WAVENUMBERS),
    "square": axicon.array_beams(LINEAR, WAVENUMBERS, square=True),
    "diverging": axicon.diverging_waves(LINEAR, [-0.1, 0.1], 1.0),
    "focused": axicon.focused_beams(LINEAR, LINES, 17 * MM, f_number=2),
}


def fired(transmits, probe=LINEAR, **options):
    return dataclasses.replace(make_setup(probe=probe, **options), transmits=transmits)


def wires(transmits, probe=LINEAR, **options):
    return simulate(fired(transmits, probe, **options), points(WIRES), n_samples=900)


def match(image, reference):
    """Return the complex gain that fits `reference` to `image`, and what is left in dB."""
    gain = np.vdot(reference, image) / np.vdot(reference, reference)
    return gain, decibels(np.linalg.norm(image - gain * reference) / np.linalg.norm(image))


@pytest.fixture(scope="module")
def aluminium(recorded):
    """Return a function that gives the real echoes of any transmits, from every pair's."""
    data = scipy.io.loadmat(recorded("contact_notch_aluminium.mat"), simplify_cells=True)[
        "exp_data"
    ]
    pairs = np.zeros((64, 64, 1025), complex)
    senders, receivers = data["tx"].astype(int) - 1, data["rx"].astype(int) - 1
    pairs[senders, receivers] = pairs[receivers, senders] = np.fft.rfft(data["time_data"].T, 2048)
    probe = axicon.Probe.linear(
        64, pitch=np.diff(data["array"]["el_xc"]).mean(), center_frequency=5e6
    )

    def echoes(make):
        transmits, frequencies = make(probe), np.fft.rfftfreq(2048, 1 / 25e6)
        sent = [
            t.weights[:, None] * np.exp(-2j * np.pi * np.outer(t.delays, frequencies))
            for t in transmits
        ]
        samples = np.fft.irfft(np.einsum("tef,erf->trf", sent, pairs))[None, ..., :750]
        timing = {"sampling_frequency": 25e6, "sound_speed": 6300, "start_time": data["time"][0]}
        return axicon.Acquisition(axicon.Setup(probe, transmits, **timing), samples)

    return echoes


def sector(probe):
    angles = np.radians(np.linspace(-30, 30, 41))
    return axicon.focused_beams(probe, 0.03 * np.sin(angles), 0.03 * np.cos(angles), 6300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "method", "algorithm"),
    [
        (lambda p: axicon.array_beams(p, np.linspace(0, 2500, 11)), "fourier", "k-space"),
        (lambda p: axicon.array_beams(p, np.linspace(0, 2500, 11), True), "fourier", "k-space"),
        (lambda p: axicon.diverging_waves(p, [0], np.pi / 2, 6300), "fourier", "polar"),
        (sector, "das", "das"),
        (sector, "fourier", "general"),
    ],
    ids=["array beams", "square waves", "diverging", "focused", "focused, by Peng"],
)
def test_real_echoes_show_the_notch_and_the_back_wall(
    aluminium, make, method, algorithm, record_property
):
    echoes, grid = aluminium(make), grid_mm((-12, 12), (10, 46), 0.1)
    imaging = axicon.Reconstructor(echoes.setup, grid, n_samples=750, method=method)
    frame = np.abs(imaging(echoes.samples)[0])
    notch = miss(frame, grid, (6.75 * MM, 19.5 * MM), reach=5 * MM)
    wall = abs(grid.z[frame[:, np.abs(grid.x) < 4 * MM].mean(axis=1).argmax()] - 40.75 * MM)
    record_property("figures", (notch / MM, wall / MM))
    assert imaging.algorithm == algorithm
    assert max(notch, wall) < 0.5 * MM


def test_points_that_pymust_simulates_for_a_c5_2v_lie_true_over_the_sector(
    tmp_path, record_property
):
    param = pymust.getparam("C5-2v")
    param.fs = 4 * param.fc
    angles, radii = np.meshgrid(
        np.radians([-35, -18, 0, 18, 35]), param.radius + np.array([15, 60, 105]) * MM
    )
    x, z = (radii * np.sin(angles)).ravel(), (radii * np.cos(angles)).ravel() - param.radius
    # PyMUST's depth is 0 at the array's ends, and not at its apex.
    sag = param.radius * (1 - np.cos(63.5 * param.pitch / param.radius))
    rf = pymust.simus(x[None], z[None] + sag, np.ones((1, 15)), np.zeros((1, 128)), param)[0]
    facts = {name: param[name] for name in ("fs", "fc", "pitch", "radius")} | {"c": 1540.0}
    file = save_must(
        tmp_path / "c.mat", {"RF": rf, "param": facts | {"TXdelay": np.zeros((1, 128))}}
    )
    done = run("reconstruct", file, "-o", tmp_path / "c.npz", "--dx", 0.15, "--dz", 0.1)
    assert done.returncode == 0, done.stderr
    with np.load(tmp_path / "c.npz") as image:
        grid = axicon.Grid(x=image["x"], z=image["z"])
        frame = image["data"][0]
    worst = max(miss(frame, grid, point, reach=4 * MM) for point in zip(x, z, strict=True))
    record_property("figures", worst / MM)
    assert worst < 0.4 * MM


@pytest.mark.parametrize("mixed", [None, 5e6])
def test_array_beams_match_their_exact_twin(mixed):
    setup = fired(axicon.array_beams(PHASED, [2000, 5000]), PHASED, demodulation_frequency=mixed)
    echoes, grid = (
        simulate(setup, speckle(8 * MM, 5 * MM, 20 * MM, 400), n_samples=600),
        grid_mm((-6, 6), (6, 16), 0.2),
    )
    exact = twin.array_beams(
        setup, [2000, 5000], echoes.samples[0], grid, f_number=1, period=0.08, duration=6e-5
    )
    assert difference(axicon.reconstruct(echoes, grid, f_number=1).data[0], exact) < -50


@pytest.mark.parametrize("mixed", [None, 5e6])
@pytest.mark.parametrize(
    ("probe", "transmits", "left"),
    [
        (PHASED, axicon.diverging_waves(PHASED, [0], np.pi / 2), -30),
        (PHASED, axicon.diverging_waves(PHASED, [-0.3, 0.1], 1.0), -30),
        (CURVED, [axicon.Transmit(np.full(45, 1e-6))], -30),
    ],
    ids=["one source", "two sources", "curved"],
)
def test_the_polar_path_matches_delay_and_sum(probe, transmits, left, mixed, record_property):
    setup = fired(transmits, probe, demodulation_frequency=mixed, start_time=2e-6)
    echoes = simulate(setup, speckle(20 * MM, 5 * MM, 35 * MM, 2000), n_samples=900)
    grid, options = grid_mm((-13, 9), (14, 30), 0.17), {"f_number": 0.6, "apodization": "hann"}
    imaging = axicon.Reconstructor(setup, grid, n_samples=900, **options)
    gain, error = match(
        imaging(echoes.samples), axicon.reconstruct(echoes, grid, method="das", **options).data
    )
    record_property("figures", (gain, error))
    assert imaging.algorithm == "polar"
    assert gain == pytest.approx(1, abs=0.06)
    assert error < left


def test_the_general_method_is_pengs_sum_for_any_field():
    random = np.random.default_rng(0)
    transmits = [
        axicon.Transmit(random.uniform(0, 2e-6, 61), random.standard_normal(61)) for _ in range(3)
    ]
    echoes, grid = wires(transmits, PHASED), grid_mm((2, 4), (21, 23), 0.1)
    imaging = axicon.Reconstructor(echoes.setup, grid, n_samples=900, f_number=1)
    exact = twin.known_field(echoes.setup, echoes.samples[0], grid, f_number=1, duration=6e-5)
    image = imaging(echoes.samples)[0]
    strong = np.abs(exact) > 0.1 * np.abs(exact).max()
    assert imaging.algorithm == "general"
    assert np.abs(np.angle(image / exact)[strong]).max() < 0.02
    assert miss(image, grid, WIRES[1]) < 0.11 * MM


@pytest.mark.parametrize("scheme", ["plane", "diverging"])
def test_the_general_method_has_delay_and_sums_scale(scheme):
    echoes, grid = wires(SCHEMES[scheme]), grid_mm((2, 4), (21, 23), 0.1)
    general, das = (axicon.reconstruct(echoes, grid, method=m).data for m in ("general", "das"))
    assert match(general, das)[0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("scheme", ["array", "square"])
def test_array_beams_are_paired_in_any_order_and_sign(scheme):
    echoes, order, signs = wires(SCHEMES[scheme]), [3, 0, 2, 4, 1], np.array([1, -1, 1, -1, 1])
    shuffled = [
        axicon.Transmit(np.zeros(64), sign * SCHEMES[scheme][n].weights)
        for n, sign in zip(order, signs, strict=True)
    ]
    other = axicon.Acquisition(fired(shuffled), echoes.samples[:, order] * signs[:, None, None])
    image = axicon.reconstruct(echoes, FIELD).data
    assert difference(axicon.reconstruct(other, FIELD).data, image) < -60
    assert max(miss(image[0], FIELD, wire) for wire in WIRES) < 0.11 * MM


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize("order", ["rising", "falling", "cosines first"])
def test_closely_spaced_array_beams_are_all_paired(square, order):
    step = -1 if order == "falling" else 1
    beams = axicon.array_beams(LINEAR, np.linspace(0, 5000, 46)[::step], square)
    if order == "cosines first":
        beams = beams[:1] + beams[1::2] + beams[2::2]
    assert axicon.Reconstructor(fired(beams), PATCH, n_samples=400).algorithm == "k-space"


@pytest.mark.parametrize(
    "transmits",
    [
        axicon.plane_waves(CURVED, [0.1]),
        axicon.diverging_waves(CURVED, [-0.1, 0.1], 1.0),
        axicon.focused_beams(CURVED, np.linspace(-8, 8, 33) * MM, 17 * MM),
    ],
    ids=["plane", "diverging", "focused"],
)
def test_a_curved_array_can_fire_any_front(transmits):
    for method in ("das", "general"):
        frame = axicon.reconstruct(wires(transmits, CURVED), FIELD, method=method).data[0]
        assert max(miss(frame, FIELD, wire) for wire in WIRES) < 0.15 * MM


@pytest.mark.parametrize("scheme", ["diverging", "focused"])
def test_rounded_delays_and_another_sound_speed_keep_the_scheme(scheme):
    rounded = [
        axicon.Transmit(np.round(t.delays / 2e-8) * 2e-8, t.weights) for t in SCHEMES[scheme]
    ]
    setup = fired(rounded, sound_speed=1450)
    echoes = simulate(setup, points(WIRES, sound_speed=1450), n_samples=900)
    frame = axicon.reconstruct(echoes, FIELD, method="das").data[0]
    assert max(miss(frame, FIELD, wire) for wire in WIRES) < 0.11 * MM


@pytest.mark.parametrize("scheme", ["plane", "array", "diverging"])
def test_each_recursive_image_is_the_last_one_faded_plus_one_transmit(scheme):
    count, grid = len(SCHEMES[scheme]), grid_mm((-5, 5), (10, 14), 0.2)
    echoes = simulate(fired(SCHEMES[scheme]), points(WIRES), n_samples=500, n_frames=3, noise=0.3)
    plain, expected = axicon.Reconstructor(echoes.setup, grid, n_samples=500), [0]
    for frame, transmit in np.ndindex(3, count):
        alone = echoes.samples[frame] * (np.arange(count) == transmit)[:, None, None]
        expected.append(0.3 ** (1 / count) * expected[-1] + plain(alone[None])[0])
    imaging = axicon.Reconstructor(
        echoes.setup, grid, n_samples=500, compounding="recursive", persistence=0.3
    )
    for frames in (slice(None), slice(count + 1, None, 2), slice(None, None, -1)):
        assert (
            difference(imaging(echoes.samples, frames=frames), np.array(expected[1:])[frames]) < -90
        )


@pytest.mark.parametrize("method", ["fourier", "das"])
def test_masks_windows_and_incoherent_sums_are_built_from_single_waves(method):
    angles, grid = [-0.3, 0, 0.3], grid_mm((-20, 20), (8, 25), 0.2)
    echoes = simulate(
        fired(axicon.plane_waves(LINEAR, angles)), speckle(0.02, 0.005, 0.03, 500), n_samples=900
    )
    singles = np.array(
        [
            axicon.reconstruct(
                axicon.Acquisition(fired([t]), echoes.samples[:, [n]]), grid, method=method
            ).data[0]
            for n, t in enumerate(echoes.setup.transmits)
        ]
    )

    def image(**options):
        return axicon.reconstruct(echoes, grid, method=method, **options).data[0]

    assert difference(image(compounding="incoherent"), np.abs(singles).sum(axis=0)) < -45
    assert difference(image(transmit_window="hann"), np.tensordot([0.5, 1, 0.5], singles, 1)) < -45
    aside = np.abs(grid.x - np.tan(angles)[:, None, None] * grid.z[:, None]) - 9.45 * MM
    crisp = ((aside < 0) | (aside > 3.2 * MM)).all(axis=0)
    assert difference(image(mask=True)[crisp], (singles * (aside < 0)).sum(axis=0)[crisp]) < -45


def test_a_window_over_the_band_lengthens_the_pulse():
    grid, echoes = grid_mm((3, 3), (21, 23), 0.01), wires(SCHEMES["plane"])
    plain, hann = (
        axicon.reconstruct(echoes, grid, band_window=w).envelope[0, :, 0] for w in ("none", "hann")
    )
    assert 1.1 < width(hann, grid.z) / width(plain, grid.z) < 1.5


@pytest.mark.parametrize(
    ("scheme", "method"),
    [
        ("plane", "fourier"),
        ("array", "fourier"),
        ("diverging", "fourier"),
        ("plane", "das"),
        ("plane", "general"),
    ],
)
def test_golay_codes_made_by_convolution_decode_to_the_plain_pulse(scheme, method):
    plain, coded = wires(SCHEMES[scheme]), fired(axicon.golay_pairs(LINEAR, SCHEMES[scheme], 4))
    samples = np.zeros((1, len(coded.transmits), 64, 900))
    for index, chips in enumerate([(1, 1, 1, -1), (1, 1, -1, 1)]):
        for place, chip in enumerate(chips):
            samples[:, index::2] += chip * np.roll(plain.samples, 4 * place, axis=-1)
    stored = setup_from_json(setup_to_json(coded))
    image = axicon.reconstruct(axicon.Acquisition(stored, samples), FIELD, method=method).data
    assert stored == coded
    assert difference(image, 2 * axicon.reconstruct(plain, FIELD, method=method).data) < -40


@pytest.mark.parametrize("scheme", ["diverging", "focused"])
def test_inverted_pairs_give_the_harmonic_or_the_fundamental(scheme):
    setup = fired(axicon.inverted_pairs(SCHEMES[scheme]), sampling_frequency=40e6)
    linear, strong = (simulate(setup, points(WIRES), n_samples=1400, harmonic=h) for h in (0, 0.1))
    method = "das" if scheme == "focused" else "fourier"
    none, harmonic = (
        axicon.reconstruct(e, FIELD, method=method).envelope[0] for e in (linear, strong)
    )
    fundamental = axicon.reconstruct(strong, FIELD, method=method, harmonic="off").envelope[0]
    assert none.max() < 1e-3 * harmonic.max() < 1e-3 * fundamental.max()
    assert max(miss(f, FIELD, wire) for f in (harmonic, fundamental) for wire in WIRES) < 0.15 * MM


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["array", "diverging"])
def test_vectors_are_true_with_other_schemes(scheme):
    setup = fired(SCHEMES[scheme], pulse_interval=5e-5)
    echoes = simulate(setup, Drift(vx=0.05, vz=0.05, density=15e6), n_samples=600, n_frames=4)
    flow = axicon.vector_flow(echoes, PATCH, ensemble=4)
    assert [np.nanmedian(flow.vx), np.nanmedian(flow.vz)] == pytest.approx([0.05, 0.05], rel=0.1)


@pytest.mark.parametrize(
    ("transmits", "options", "message"),
    [
        (SCHEMES["array"][:-1], {}, r'Transmit 3 .* pair is incomplete.*method "general"'),
        (SCHEMES["square"][:1] + SCHEMES["square"][2:], {}, r"Transmit 1 .* pair is incomplete"),
        (SCHEMES["array"], {"method": "das"}, r'one front.*5 array beams.*method "fourier"'),
        ([axicon.Transmit(np.zeros(64), np.eye(64)[3])], {"method": "das"}, 'method "general"'),
        (SCHEMES["diverging"], {"method": "two_way"}, r'2 diverging waves.*method "fourier"'),
        (SCHEMES["plane"], {"harmonic": "inversion"}, r'its inverse.*harmonic "filter"'),
        (SCHEMES["plane"], {"harmonic": "filter"}, "aliased or missing"),
        (SCHEMES["array"], {"harmonic": "filter"}, 'harmonic "off"'),
        (axicon.golay_pairs(LINEAR, SCHEMES["plane"]), {"compounding": "recursive"}, "not cancel"),
        (SCHEMES["plane"], {"hypr": {"interleave": 3}}, "need focused beams"),
        (SCHEMES["plane"], {"hypr": {}}, "two frames or more"),
        (SCHEMES["plane"], {"persistence": 0.5}, "recursive"),
        (SCHEMES["plane"], {"compunding": "recursive"}, "no field called"),
    ],
)
def test_a_scheme_that_a_method_cannot_take_is_refused_with_one_that_can(
    transmits, options, message
):
    echoes = axicon.Acquisition(fired(transmits), np.zeros((1, len(transmits), 64, 400)))
    with pytest.raises(axicon.InputError, match=message):
        axicon.reconstruct(echoes, PATCH, **options)


def test_the_method_that_is_offered_images_an_incomplete_pair():
    frame = axicon.reconstruct(wires(SCHEMES["array"][:-1]), FIELD, method="general").data[0]
    assert max(miss(frame, FIELD, wire) for wire in WIRES) < 0.11 * MM


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: axicon.array_beams(LINEAR, [7.4]), "rad/m"),
        (lambda: axicon.array_beams(CURVED, [0]), "flat row"),
        (lambda: axicon.diverging_waves(LINEAR, [0], 90), "degrees"),
        (lambda: axicon.focused_beams(LINEAR, [0], 30), "mm"),
        (lambda: axicon.chirps(LINEAR, SCHEMES["plane"], 10), "µs"),
        (lambda: axicon.golay_pairs(LINEAR, SCHEMES["plane"], 6), "power of two"),
    ],
)
def test_a_builder_names_a_wrong_value(build, message):
    with pytest.raises(axicon.InputError, match=message):
        build()
