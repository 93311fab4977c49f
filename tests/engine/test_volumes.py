"""Volumes: against PyMUST, against delay-and-sum, and against Lu's table and exact sums."""

import numpy as np
import PIL.Image
import pymust
import pytest
from scipy.special import j0

import axicon
from axicon._reproduce import volumes
from axicon._reproduce.bench import full_width
from axicon.simulation import Phantom, simulate
from tests.engine.twin import analytic_spectra, ramp
from tests.lab import run
from tests.scenes import LINEAR, MM, difference, grid_mm, make_setup, miss
from tests.volumes import (
    HALF_WAVELENGTH,
    OBLONG,
    brightest,
    moving_block,
    save_matrix,
    setup_3d,
    volume_mm,
)

POINT = np.array([2.0, -1.0, 10.0]) * MM
DOT = Phantom(x=POINT[:1], y=POINT[1:2], z=POINT[2:])
AROUND = volume_mm((-3, 3), (-3, 3), (9, 11), 0.1)
LATTICE = [(kx, ky) for kx in (0, 450, 900, 1350) for ky in (0, 450, 900)]
FLAT = axicon.plane_waves(OBLONG, [0])


@pytest.fixture(scope="module")
def heard_by_pymust():
    """Return a function that gives PyMUST's echoes of `POINT` for any transmits."""

    def echoes(transmits):
        frames = []
        for transmit in transmits:
            param = pymust.utils.Param()
            param.fc, param.fs, param.bandwidth = 3e6, 12e6, 70
            param.width = param.height = 0.25 * MM
            param.elements = OBLONG.positions[:, :2].T.copy()
            param.TXapodization = transmit.weights.copy()
            place = (np.array([[value]]) for value in POINT)
            rf = pymust.simus3(*place, np.ones((1, 1)), transmit.delays[None].copy(), param)[0]
            frames.append(np.pad(rf, ((0, 300), (0, 0)))[:300].T)
        return axicon.Acquisition(setup_3d(transmits), np.array([frames]))

    return echoes


@pytest.mark.parametrize(
    ("transmits", "method", "algorithm"),
    [
        (axicon.plane_waves(OBLONG, [(0.15, -0.1)]), "fourier", "slabs"),
        (axicon.plane_waves(OBLONG, [(0.15, -0.1)]), "das", "das"),
        (axicon.array_beams(OBLONG, [(1500, 1200)]), "fourier", "slabs"),
        (axicon.array_beams(OBLONG, [(1500, 1200), (0, 1200)], square=True), "fourier", "slabs"),
        (axicon.array_beams(OBLONG, LATTICE), "two_way", "two_way"),
        (axicon.diverging_waves(OBLONG, [(0.1, -0.1)], 1.0), "fourier", "pyramid"),
    ],
    ids=["plane", "delay-and-sum", "array beams", "square waves", "two-way", "diverging"],
)
def test_a_point_that_pymust_simulates_is_found_off_both_axes(
    heard_by_pymust, transmits, method, algorithm, record_property
):
    echoes = heard_by_pymust(transmits)
    imaging = axicon.Reconstructor(echoes.setup, AROUND, n_samples=300, method=method)
    volume = np.abs(imaging(echoes.samples)[0])

    def off(volume):
        return np.linalg.norm(brightest(volume, AROUND) - POINT)

    record_property("figures", off(volume) / MM)
    assert imaging.algorithm == algorithm
    assert off(volume) < HALF_WAVELENGTH
    assert min(map(off, (volume.swapaxes(1, 2), volume[:, ::-1], volume[..., ::-1]))) > 1.5 * MM


@pytest.mark.parametrize("mixed", [None, 3e6])
@pytest.mark.parametrize("scheme", ["plane", "unsteered", "diverging", "cylinder"])
def test_a_volume_of_speckle_is_that_of_delay_and_sum(scheme, mixed, record_property):
    probe = axicon.Probe.matrix(
        17, 12, pitch=0.25 * MM, pitch_y=0.3 * MM, center_frequency=3e6, circular=True
    )
    transmits = axicon.plane_waves(probe, [(0.1, -0.15), (0, 0)])
    if scheme == "unsteered":
        transmits = axicon.plane_waves(probe, [0, 0])
    elif scheme == "diverging":
        transmits = axicon.diverging_waves(probe, [(0.1, 0.1)], 1.0)
    elif scheme == "cylinder":
        probe = axicon.Probe.cylindrical(
            25, 12, pitch=0.25 * MM, radius=10 * MM, center_frequency=3e6
        )
        transmits = [axicon.Transmit(np.zeros(300))]
    x, y, z = np.random.default_rng(0).uniform([-6, -5, 5], [6, 5, 26], (200, 3)).T * MM
    setup = setup_3d(transmits, probe, demodulation_frequency=mixed, start_time=2e-6)
    echoes, grid = (
        simulate(setup, Phantom(x=x, y=y, z=z), n_samples=450),
        volume_mm((-3, 4), (-2, 3), (9, 24), 0.37),
    )
    fourier, das = (
        axicon.reconstruct(echoes, grid, method=m, f_number=0).data for m in ("fourier", "das")
    )
    record_property("figures", difference(fourier, das))
    assert difference(fourier, das) < -28


@pytest.fixture(scope="module")
def table():
    return volumes.matrix_array()


def exact_widths(depth, degrees):
    """Return the four widths in wavelengths, from Hankel transforms of the round array's echoes."""
    echoes = volumes.circular_echoes(depth)
    active, z = echoes.setup.probe.active, depth * MM
    frequencies, spectra = analytic_spectra(echoes.setup, echoes.samples[0, 0][active], 2.4e-5)
    radii, k = np.hypot(*echoes.setup.probe.positions[active, :2].T), 2 * np.pi * frequencies / 1500
    x, depths = np.linspace(-6, 6, 241) * MM, z + np.linspace(-1, 1, 101) * MM

    def image(lateral, gains, planes):
        """Sum over `lateral` wavenumbers, each with gains (k⊥, k) and k⊥ as its weight."""
        kz = np.sqrt(np.maximum(k**2 - lateral[:, None] ** 2, 1))
        rings = j0(np.outer(lateral, radii)) @ spectra * gains(kz) * lateral[:, None]
        return np.abs(
            [(rings * np.exp(1j * (k + kz) * plane)).sum(axis=1) for plane in planes]
            @ j0(np.outer(lateral, x))
        )

    widest = np.radians(degrees)
    volume = image(
        np.linspace(0, 1.05 * k[-1] * np.sin(widest), 300),
        lambda kz: ramp((1 - np.arccos(kz / k) / widest) / 0.1 + 0.5) * k / kz**2,
        depths,
    )
    sine, nearest = np.sin(volumes.AXICON_ANGLE), np.abs(frequencies - 2.5e6).argmin()
    fixed = image(k * sine, lambda kz: np.eye(k.size), [z])[0]
    single = image(np.linspace(0, k[nearest] * sine, 200), lambda kz: np.eye(k.size)[nearest], [z])[
        0
    ]
    found = (
        full_width(volume.max(axis=0), x),
        full_width(volume[:, 120], depths),
        full_width(fixed, x),
        full_width(single, x),
    )
    return np.array(found) / 0.6


@pytest.mark.parametrize("depth", [30, 100, 200])
@pytest.mark.slow
def test_the_widths_of_lus_table(table, depth, record_property):
    degrees, paper = volumes.TABLE[depth]
    ours, exact = [table[f"{depth} mm", name] for name in paper], exact_widths(depth, degrees)
    record_property("figures", (np.round(ours, 2), exact.round(2)))
    assert ours == pytest.approx(exact, rel=0.1)
    for found, theirs in zip(ours, paper.values(), strict=True):
        assert found <= 1.15 * theirs or (theirs, round(found)) == (3.75, 6)


@pytest.mark.slow
def test_pengs_cylinder_has_the_widths_of_delay_and_sum(record_property):
    found = volumes.cylindrical_array()
    record_property("figures", [round(f.ours, 3) for f in found.findings.values()])
    for depth, about in ((50, 0.9), (100, 1.0), (200, 1.1)):
        ours, das = (
            found[f"{depth} mm from the face", name] for name in ("Fourier", "Delay-and-sum")
        )
        assert ours == pytest.approx(das, rel=0.1)
        assert ours == pytest.approx(about, rel=0.15)


@pytest.mark.slow
def test_wide_elements_widen_pengs_cylinder_as_they_do_delay_and_sum():
    """The 0.9°, 1.0° and 1.1° above are for elements that hear alike in every direction."""
    wide = volumes.cylindrical_array(fill=0.9)
    for depth, stated in ((50, 1.05), (100, 1.12), (200, 1.20)):
        row = f"{depth} mm from the face"
        assert wide[row, "Fourier"] == pytest.approx(stated, abs=0.01)
        assert wide[row, "Fourier"] == pytest.approx(wide[row, "Delay-and-sum"], rel=0.01)
    ideal = volumes.cylindrical_array(fill=0, depths=(50,))
    assert ideal["50 mm from the face", "Fourier"] == pytest.approx(0.9, rel=0.02)


def flash(probe, point, n_samples=200):
    """Return the closed-form record of a pulse that leaves `point` at time 0."""
    distance = np.linalg.norm(probe.positions - point, axis=1)[:, None]
    cycles = np.arange(n_samples) / 4 - probe.center_frequency * distance / 1540
    return (np.exp(-(cycles**2) / 2) * np.cos(2 * np.pi * cycles) / distance)[None, None]


def test_a_source_that_is_only_heard_is_found():
    echoes = axicon.Acquisition(setup_3d(FLAT), flash(OBLONG, POINT))
    volume = axicon.reconstruct(echoes, AROUND, geometry="receive_only").envelope[0]
    assert np.linalg.norm(brightest(volume, AROUND) - POINT) < HALF_WAVELENGTH
    image = axicon.reconstruct(
        axicon.Acquisition(make_setup(), flash(LINEAR, POINT * [1, 0, 1])), geometry="receive_only"
    )
    assert miss(image.data[0], image.grid, POINT[::2], reach=1) < 0.15 * MM
    simulated = simulate(echoes.setup, DOT, n_samples=200, geometry="receive_only")
    assert np.corrcoef(simulated.samples.ravel(), echoes.samples.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("angles", [(0, 0), (0.1, -0.05)])
def test_an_absorber_casts_its_shadow_at_its_lateral_place(angles, record_property):
    way = {"geometry": "through_transmission", "separation": 30 * MM}
    echoes = simulate(setup_3d(axicon.plane_waves(OBLONG, [angles])), DOT, n_samples=350, **way)
    layer = volume_mm((-3, 3), (-3, 3), (10, 10), 0.1)
    shadow = axicon.reconstruct(echoes, layer, **way).envelope[0]
    record_property("figures", (brightest(-shadow, layer), shadow.min(), np.median(shadow)))
    assert np.linalg.norm(brightest(-shadow, layer) - POINT) < HALF_WAVELENGTH
    assert np.median(shadow) == pytest.approx(1, abs=0.05)
    assert shadow.min() < 0.85

    line, row = (
        grid_mm((-6, 6), (10, 10)),
        simulate(make_setup([np.degrees(angles[0])]), DOT, n_samples=600, **way),
    )
    shadow = axicon.reconstruct(row, line, **way).envelope[0, 0]
    assert line.x[shadow.argmin()] == pytest.approx(POINT[0], abs=0.15 * MM)


@pytest.mark.parametrize(
    ("mode", "velocity", "n_frames", "tolerance"),
    [("vector", (0.2, -0.15, 0.1), 4, 0.05), ("tracking", (3.0, -2.0, 4.0), 2, 0.1)],
)
def test_uniform_motion_is_measured_in_3d(mode, velocity, n_frames, tolerance, record_property):
    grid = volume_mm((-1, 1), (-1, 1), (8, 10), 0.5)
    maps = axicon.map_motion(moving_block(velocity, n_frames), grid, mode=mode, ensemble=n_frames)
    found = np.array([np.median(maps.vx), np.median(maps.vy), np.median(maps.vz)])
    record_property("figures", (found, np.linalg.norm(found - velocity) / np.linalg.norm(velocity)))
    assert np.linalg.norm(found - velocity) < tolerance * np.linalg.norm(velocity)


def test_recursion_masks_and_hypr_work_on_volumes():
    grid, waves = (
        volume_mm((-3, 3), (-2, 2), (8, 12), 0.25),
        axicon.plane_waves(OBLONG, [(0, 0.1), (0.1, 0)]),
    )
    echoes = simulate(setup_3d(waves), DOT, n_samples=220, n_frames=12, noise=0.5)

    def volumes_with(**options):
        return axicon.reconstruct(echoes, grid, f_number=1, **options).envelope

    plain, steady = volumes_with(), volumes_with(hypr={"frames": 12})
    assert steady.std(axis=0).mean() < plain.std(axis=0).mean() / 2.5
    recursive, masked = volumes_with(compounding="recursive"), volumes_with(mask=True)
    assert len(recursive) == 24
    assert recursive[-1].max() / plain[-1].max() == pytest.approx(0.5 / (1 - 0.5**0.5), rel=0.1)
    for series in (steady, recursive, masked):
        assert np.linalg.norm(brightest(series[-1], grid) - POINT) < HALF_WAVELENGTH


def test_a_file_with_its_elements_in_any_order_gives_one_volume(tmp_path):
    echoes = simulate(setup_3d(axicon.plane_waves(OBLONG, [(0.1, -0.1)])), DOT, n_samples=220)
    file = save_matrix(tmp_path / "a.mat", echoes, np.random.default_rng(0).permutation(336))
    for name in ("a.npz", "a.png"):
        done = run(
            "reconstruct",
            file,
            "-o",
            tmp_path / name,
            "--z",
            8,
            12,
            "--y",
            -2,
            2,
            "--f-number",
            1,
            "--no-rulers",
        )
        assert done.returncode == 0, done.stderr
    with np.load(tmp_path / "a.npz") as saved, PIL.Image.open(tmp_path / "a.png") as picture:
        grid = axicon.Grid(**{name: saved[name] for name in "xyz"})
        assert difference(saved["data"], axicon.reconstruct(echoes, grid, f_number=1).data) < -80
        assert picture.width > 3 * picture.height


@pytest.mark.parametrize(
    ("transmits", "options", "message"),
    [
        (FLAT, {"memory_budget": 1e7}, r"needs 0\.\d+ GB of memory, and the budget is 0.01 GB"),
        (axicon.array_beams(OBLONG, [(1500, 1200)])[:3], {}, "no whole group"),
        ([axicon.Transmit(np.arange(336) % 7 * 1e-7)], {}, "1 unrecognised transmit"),
        (FLAT, {"method": "general"}, '"fourier" or "das"'),
        (axicon.plane_waves(OBLONG, [0.1]), {"c_mode": {"angle": 0.1}}, "fires at once"),
        (FLAT, {"c_mode": {"angle": 6.6}}, "angle"),
        (FLAT, {"c_mode": {"angle": 0.1, "frequency": 9e6}}, "outside the band"),
        (FLAT, {"geometry": "through_transmission"}, "separation"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cause(transmits, options, message):
    with pytest.raises(axicon.InputError, match=message):
        axicon.Reconstructor(setup_3d(transmits), AROUND, n_samples=300, **options)


def test_a_volume_past_the_default_budget_is_refused_before_any_work():
    grid = volume_mm((-50, 50), (-50, 50), (5, 105), 0.1)
    with pytest.raises(axicon.TooLargeError, match=r"needs \d+\.\d+ GB .* budget is 4 GB"):
        axicon.Reconstructor(setup_3d(FLAT), grid, n_samples=300)


def test_the_budget_holds_a_maps_whole_ensemble():
    grid, recipe = volume_mm((-1, 1), (-1, 1), (8, 10), 0.5), {"mode": "vector", "ensemble": 256}
    with pytest.raises(axicon.TooLargeError, match=r"ensemble of 256 .* budget is 0\.5 GB"):
        axicon.Recipe(**recipe, memory_budget=5e8).plan_maps(setup_3d(FLAT), grid, n_samples=300)
