"""Clocks, sources, tables, lenses and names, as other labs have them."""

import dataclasses
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io

import axicon
from axicon._store.echoes import write_echoes
from tests import files
from tests.files import ANGLES, SPEED, X, analytic_echo, point_error, save_workspace
from tests.scenes import MM, difference, grid_mm, miss, save_must
from tests.set_ups.drawing import KINDS, draw
from tests.set_ups.echoes import echoes_of
from tests.set_ups.saving import save, setup_of

TIMES = np.arange(900) / 20e6
VALUES = {"fs": 20e6, "fc": 5e6, "pitch": 3e-4, "c": SPEED}
GIVEN = {"sampling_frequency": 20e6, "center_frequency": 5e6, "pitch": 3e-4}
FLAT = analytic_echo(TIMES, 0).real
# Each record begins as its wave passes the array's centre, or as its first element fires.
CENTRED = np.array([analytic_echo(TIMES, angle).real for angle in ANGLES])
LEADS = np.abs(X[0] * np.sin(ANGLES)) / SPEED
FROM_THE_FIRST = np.array(
    [analytic_echo(TIMES - lead, angle).real for lead, angle in zip(LEADS, ANGLES, strict=True)]
)
SAVED_RECIPE = axicon.Recipe().model_dump()
NEAR = grid_mm((2, 6), (18, 22))


def notes(acquisition):
    return " ".join(acquisition.assumptions)


def load(folder, variables, **options):
    return axicon.load(save_must(folder / "a.mat", variables), **options)


def image(acquisition):
    return axicon.reconstruct(acquisition, NEAR).data


def drawn(shape, scheme, turn=0):
    return draw(KINDS.index((shape, scheme)) + turn * len(KINDS))


def assert_same_transmits(setup, truth, periods=0.01):
    for read, fired in zip(setup.transmits, truth.transmits, strict=True):
        assert np.array_equal(read.weights, fired.weights)
        late = (read.delays - setup.start_time) - (fired.delays - truth.start_time)
        assert np.abs(late[fired.weights != 0]).max() * truth.probe.center_frequency < periods


class TestClock:
    def test_a_clock_at_the_centre_is_noted_and_mended(self, tmp_path):
        variables = VALUES | {"RF": CENTRED.T, "angles": ANGLES, "t0": 0.0}
        wrong, right = (load(tmp_path, variables, time_zero=zero) for zero in (None, "Centre"))
        assert 'up to 0.98 mm too shallow: give time_zero="center"' in notes(wrong)
        assert point_error(wrong) > 0.3 * MM
        truth = load(tmp_path, {"RF": FROM_THE_FIRST.T, "param": VALUES | {"TXangle": ANGLES}})
        assert difference(image(right), image(truth)) < -50
        assert "time_zero" not in notes(right) + notes(truth)

    def test_it_applies_to_delays_to_records_of_their_own_and_to_stores(self, tmp_path):
        starts = np.array([0.4e-6, 0, 1.1e-6])
        pairs = zip(starts, ANGLES, strict=True)
        rf = np.array([analytic_echo(TIMES + start, angle).real for start, angle in pairs])
        delays = np.outer(np.sin(ANGLES), X) / SPEED + LEADS[:, None]
        variables = VALUES | {"RF": rf.T, "TXdelay": delays, "t0": starts}
        truth = load(tmp_path, VALUES | {"RF": FROM_THE_FIRST.T, "TXdelay": delays})
        assert difference(image(load(tmp_path, variables, time_zero="center")), image(truth)) < -50
        write_echoes(tmp_path / "store", dataclasses.replace(truth, samples=CENTRED[None]))
        stored = axicon.load(tmp_path / "store", time_zero="center")
        assert difference(image(stored), image(truth)) < -50

    @pytest.mark.parametrize("kind", [("phased", "diverging"), ("linear", "lines")])
    def test_it_is_what_a_uff_file_has_already(self, tmp_path, kind):
        file = save(one := drawn(*kind), echoes_of(one), "uff", tmp_path, np.float64)
        assert_same_transmits(axicon.load(file, time_zero="center").setup, axicon.load(file).setup)

    @pytest.mark.parametrize("suffix", [".uff", ".hdf5"])
    def test_it_mends_an_export_of_a_misread_file(self, tmp_path, suffix):
        variables = VALUES | {"RF": CENTRED.T, "angles": ANGLES}
        axicon.save(load(tmp_path, variables), file := tmp_path / f"a{suffix}")
        right = load(tmp_path, variables, time_zero="center")
        assert_same_transmits(axicon.load(file, time_zero="center").setup, right.setup)

    def test_a_loose_t0_is_noted_with_its_other_sense(self, tmp_path):
        variables = VALUES | {"RF": analytic_echo(TIMES - 2e-6, 0).real.T, "t0": 2e-6}
        trusted = load(tmp_path, variables)
        assert "t0 is taken as the start time" in notes(trusted)
        assert "3.1 mm too deep: give start_time (--start-time) as -2 µs" in notes(trusted)
        mended = load(tmp_path, variables, start_time=-2e-6)
        assert (point_error(mended) < 0.11 * MM, "t0" in notes(mended)) == (True, False)

    def test_the_crossed_tubes_open_from_their_own_values(self, recorded):
        assert "t0 is taken as" in notes(tubes := axicon.load(recorded("crossed_tubes.mat")))
        assert tubes.setup.probe == axicon.Probe.linear(128, pitch=3e-4, center_frequency=6.25e6)
        assert "ActElePosX" in notes(tubes)
        assert "ftx" in notes(tubes)

    def test_q_has_its_sign_before_each_record_s_phase_is_turned(self, tmp_path):
        starts = np.array([0.33e-6, 0, 1.07e-6])
        times = starts[:, None, None] + TIMES
        waves = zip(times, LEADS, ANGLES, strict=True)
        iq = np.array([analytic_echo(t - lead, angle) for t, lead, angle in waves])
        iq *= np.exp(-2j * np.pi * 5e6 * times)
        variables = VALUES | {"angles": ANGLES, "t0": starts}
        other = load(tmp_path, variables | {"IQ": iq.conj().T}, conjugate=True)
        assert difference(image(other), image(load(tmp_path, variables | {"IQ": iq.T}))) < -90


class TestTransmits:
    @pytest.mark.parametrize(
        "kind", [("phased", "diverging"), ("phased", "sector"), ("curved", "single")]
    )
    def test_sources_describe_each_wave(self, tmp_path, kind):
        file = save(one := drawn(*kind), echoes_of(one), "raw", tmp_path, np.float32)
        assert_same_transmits(axicon.load(file).setup, setup_of(one))

    def test_sources_that_do_not_fit_are_refused(self, tmp_path):
        variables = VALUES | {"RF": CENTRED.T}
        with pytest.raises(axicon.MissingParameterError, match=r"2 transmits.*--sources"):
            load(tmp_path, variables, sources=[(0, -3e-3)] * 2)
        with pytest.raises(axicon.InputError, match="Leave out angles"):
            load(tmp_path, variables, sources=[(0, -3e-3)] * 3, angles=ANGLES)
        with pytest.raises(axicon.InputError, match="typed in mm"):
            load(tmp_path, variables, sources=[(0, -3)] * 3)

    @pytest.mark.parametrize("turn", [np.asarray, np.transpose])
    @pytest.mark.parametrize("shift", [0, 1], ids=["first element", "centre"])
    def test_a_square_table_is_read_the_right_way_round(self, tmp_path, turn, shift):
        delays = np.outer(np.sin(np.radians(np.linspace(-9, 14, X.size))), X) / SPEED
        delays -= delays.min(axis=1, keepdims=True) * (1 - shift)
        variables = VALUES | {"RF": np.ones((100, X.size, X.size)), "delays": turn(delays)}
        read, other = (load(tmp_path, variables, transpose_delays=flag) for flag in (False, True))
        assert "--transpose-delays" in notes(read)
        if not shift:  # Centred on 0, the columns are plane waves too.
            assert np.array_equal([t.delays for t in read.setup.transmits], delays)
        first, second = (np.array([t.delays for t in a.setup.transmits]) for a in (read, other))
        assert np.array_equal(first, second.T)

    def test_a_silent_transmit_is_left_out_and_keeps_its_time(self, tmp_path):
        rf = np.stack([FLAT.T, 0 * FLAT.T + 1] * 2, axis=2)
        tables = {"delays": np.zeros((2, X.size)), "TXapodization": np.outer([1, 0], X * 0 + 1)}
        echoes = load(tmp_path, VALUES | tables | {"RF": rf, "PRF": 1e3})
        assert echoes.frame_times == pytest.approx([0, 2e-3])
        assert np.array_equal(echoes.samples, [[FLAT]] * 2)
        assert "No element fires in 1 of" in notes(echoes)
        untimed = load(tmp_path, VALUES | tables | {"RF": rf}, angles=[0, 0.1])
        maps = axicon.map_motion(untimed, NEAR, mode="color", ensemble=2, pulse_interval=1e-3)
        assert maps.warnings[0].startswith("Unknown frame times")

    def test_a_sound_speed_means_one_thing_with_the_steering_speed(self, tmp_path):
        variables = {"RF": FROM_THE_FIRST.T, "angles": ANGLES}
        plain, held, kept = (
            load(tmp_path, variables, **GIVEN, **more)
            for more in ({}, {"sound_speed": 1450}, {"sound_speed": 1450, "steering_speed": 1540})
        )
        assert "A recipe's sound speed differs" in notes(held)
        assert "differs" not in notes(plain) + notes(kept)
        assert held.setup.transmits == axicon.plane_waves(held.setup.probe, ANGLES, 1450)
        direct = axicon.reconstruct(plain, sound_speed=1450)
        assert np.array_equal(direct.data, axicon.reconstruct(kept).data)
        assert np.array_equal(direct.data, axicon.Recipe(sound_speed=1450).run(plain).data)
        axicon.save(direct, tmp_path / "a.npz")
        assert axicon.Recipe.read(tmp_path / "a.npz").sound_speed == 1450


class TestUff:
    @pytest.mark.parametrize("shape", ["linear", "curved"])
    def test_single_elements_fire_at_once_in_float32(self, tmp_path, shape):
        one = drawn(shape, "single")
        scale = 0.06 / np.ptp(one.positions[:, 0])  # Its ends are 30 mm from the centre.
        one = dataclasses.replace(
            one,
            pitch=scale * one.pitch,
            radius=one.radius and scale * one.radius,
            positions=scale * one.positions,
            sources=scale * one.sources,
        )
        echoes = axicon.load(save(one, np.ones((32, 32, 64)), "uff", tmp_path, np.float32))
        assert_same_transmits(echoes.setup, setup_of(one))
        axicon.save(echoes, tmp_path / "again.uff")
        assert_same_transmits(axicon.load(tmp_path / "again.uff").setup, setup_of(one))

    def test_a_source_just_behind_the_origin_may_be_taken_as_behind_it(self, tmp_path):
        """Axicon 0.1.0 wrote it so, where USTB does so only from 1 mm on."""
        one = drawn("curved", "single")
        file = save(one, np.ones((32, 32, 64)), "uff", tmp_path, np.float64)
        assert (one.sources[:, 2] > -1e-3).any()
        with h5py.File(file, "r+") as hdf5:
            for wave in hdf5["channel_data/sequence"].values():
                wave["delay"][...] = -wave["source/distance"][()] / one.speed
        assert_same_transmits(axicon.load(file).setup, setup_of(one))

    @pytest.mark.parametrize("shape", ["linear", "curved"])
    @pytest.mark.parametrize("has_origins", [True, False])
    def test_lines_with_no_weights_keep_their_levels(self, tmp_path, shape, has_origins):
        one = drawn(shape, "lines")
        truth = axicon.Acquisition(setup_of(one), (echoes := echoes_of(one))[None])
        one = one if has_origins else dataclasses.replace(one, origins=None)
        read = axicon.load(save(one, echoes, "uff", tmp_path, np.float32))
        assert "apertures are unknown" in notes(read)
        for x, _, z in one.points:
            near = one.wavelength * np.arange(-2, 2, 0.2)
            grid = axicon.Grid(x=x + near, z=z + near)
            levels = [
                axicon.reconstruct(a, grid, method="das").envelope.max() for a in (read, truth)
            ]
            assert levels[0] == pytest.approx(levels[1], rel=0.15)


class TestOtherFormats:
    def test_a_zea_lens_is_taken_off(self, tmp_path):
        one = drawn("linear", "plane", 1)
        echoes = axicon.load(save(one, echoes_of(one), "zea", tmp_path, np.float32))
        assert "at 1000 m/s, delays each echo by" in notes(echoes)
        assert_same_transmits(echoes.setup, setup_of(one))

    @pytest.mark.parametrize("suffix", ["", ".uff", ".hdf5", ".zarr"])
    def test_ipasc_is_imaged_one_way_and_stays_so(self, tmp_path, suffix):
        one = drawn("linear", "laser")
        echoes = axicon.load(save(one, echoes_of(one), "ipasc", tmp_path, np.float32))
        if suffix:
            file = tmp_path / f"a{suffix}"
            write_echoes(file, echoes) if suffix == ".zarr" else axicon.save(echoes, file)
            echoes = axicon.load(file)
        assert "receive_only" in notes(echoes)
        for made in (axicon.reconstruct(echoes), axicon.Recipe(**SAVED_RECIPE).run(echoes)):
            errors = [miss(made.data[0], made.grid, p[::2], 4 * one.wavelength) for p in one.points]
            assert max(errors) < one.wavelength / 2
        two_way = axicon.reconstruct(echoes, geometry="pulse_echo")
        assert two_way.warnings[-1].startswith("Processing does not suit the echoes")
        assert two_way.grid.z[-1] == pytest.approx(made.grid.z[-1] / 2, rel=0.02)

    def test_the_consortium_s_random_file_is_named(self, recorded):
        with pytest.raises(axicon.MissingParameterError, match="is an IPASC photoacoustic file"):
            axicon.load(file := recorded("ipasc_v1.hdf5"))
        echoes = axicon.load(file, **GIVEN)
        assert (echoes.samples.shape, "2 optical wavelengths" in notes(echoes)) == (
            (2, 1, 4, 100),
            1,
        )

    def test_a_capture_s_material_gives_its_speed(self, tmp_path):
        one = drawn("linear", "single")
        file = save(one, echoes_of(one), "capture", tmp_path, np.float64)
        assert axicon.load(file).setup.sound_speed == one.speed
        saved = scipy.io.loadmat(file, simplify_cells=True)["exp_data"]
        saved["material"] = {"vel_spherical_harmonic_coeffs": [[0, 5900, 0], [0, 400, 0]]}
        echoes = load(tmp_path, {"exp_data": saved})
        assert (echoes.setup.sound_speed, "depends on the direction" in notes(echoes)) == (5900, 1)


class TestVariables:
    @pytest.mark.parametrize(
        "variables",
        [
            {"rf_sampling_frequency": 20e6, "ftx": 5e6, "ActElePosX": X, "c_medium": 1480},
            {"samplingRateMHz": 20, "f0_kHz": 5e3, "pitch_mm": 0.3, "material": {"velocity": 1480}},
            {"adc_fs": 20e6, "probe": {"frequency": 5e6, "ElementPos": np.outer(X, [1, 0, 0])}}
            | {"speed_of_sound_m_s": 1480, "ecg_sampling_rate": 1e5, "iq_fs": 5e6},
        ],
    )
    def test_less_usual_names_are_read_and_noted(self, tmp_path, variables):
        echoes = load(tmp_path, variables | {"RF": FLAT.T})
        assert echoes.setup == load(tmp_path, VALUES | {"c": 1480, "RF": FLAT.T}).setup
        assert "By their names" in notes(echoes)

    def test_a_doubtful_name_is_not_taken(self, tmp_path):
        doubtful = {"ftx": 5, "c_tissue": 1480, "c_medium": 1600, "RF": FLAT.T}
        echoes = load(tmp_path, doubtful | {"fs": 20e6, "pitch": 3e-4})
        assert (echoes.setup.sound_speed, echoes.setup.probe.center_frequency) == (1540, 5e6)
        assert "c_tissue is 1480" in notes(echoes)

    @pytest.mark.parametrize(
        "other",
        [
            {"rx_delays": np.zeros(64), "probe_tilt": 0.3, "acq_start_time": 2e-3},
            {"transmit_delays": np.zeros((3, 64)), "lens": {"sound_speed": 1000}},
            {"channel_delays": np.zeros(500), "probe_sound_speed": 1000},
        ],
    )
    def test_names_of_other_things_change_nothing(self, tmp_path, other):
        variables = {"RF": CENTRED.T, "angles": ANGLES}
        truth = load(tmp_path, variables, **GIVEN)
        assert load(tmp_path, variables | other, **GIVEN).setup == truth.setup

    def test_a_guess_that_does_not_fit_the_echoes_is_dropped(self, tmp_path):
        echoes = load(tmp_path, VALUES | {"RF": FLAT.T, "angles_deg": [-5, 0, 5]})
        assert "By their names" not in notes(echoes)

    @pytest.mark.parametrize(
        "kind", [("curved", "flash"), ("matrix", "plane"), ("linear", "plane")]
    )
    @pytest.mark.parametrize("has_pitch", [True, False])
    def test_positions_give_the_array_s_shape_and_order(self, tmp_path, kind, has_pitch):
        one = drawn(*kind)
        rf = np.random.default_rng(0).normal(size=(len(one.positions), 300))
        places = (one.positions[::-1] * (1e3 if has_pitch else 1)).T
        variables = dict(zip(("ActElePosX", "ActElePosY", "ActElePosZ"), places, strict=True))
        variables |= {"RF": rf[::-1].T, "fs": 20e6, "fc": 5e6} | (
            {"pitch": one.pitch} if has_pitch else {}
        )
        echoes = load(tmp_path, variables)
        assert echoes.setup.probe.positions == pytest.approx(one.positions, abs=1e-7)
        assert np.array_equal(echoes.samples, [[rf]])

    @pytest.mark.parametrize(
        "names",
        [
            ["angle_-10", "angle_-5", "angle_0", "angle_5"],
            ["rf_m10", "rf_m2p5", "rf_p0", "rf_p2p5"],
            ["shot-1", "shot-2", "shot-10", "shot-11"],
            ["angle_1/frame_1", "angle_2/frame_1", "angle_1/frame_2", "angle_2/frame_2"],
        ],
    )
    def test_shots_are_in_the_order_of_their_signed_numbers(self, tmp_path, names):
        with h5py.File(file := tmp_path / "a.h5", "w") as hdf5:
            for number, name in enumerate(names):
                hdf5[f"scan/{name}"] = np.full((64, 300), number)
        joined = axicon.load(file, variable="scan", **GIVEN)
        assert joined.samples[..., 0, 0].ravel().tolist() == [0, 1, 2, 3]

    def test_a_small_array_does_not_outrank_the_echoes(self, tmp_path):
        small = {"signal_table": np.ones((6, 64)), "rf_pulse": np.ones((300, 2))}
        assert np.array_equal(load(tmp_path, VALUES | small | {"data": FLAT.T}).samples, [[FLAT]])
        large = {"RF": FLAT.T, "movie": np.ones((300, 300, 20), np.int8)}
        assert np.array_equal(load(tmp_path, VALUES | large).samples, [[FLAT]])

    @pytest.mark.parametrize("axes", ["channel, sample, board", "element,sample,element"])
    def test_channels_may_be_split_over_boards(self, tmp_path, axes):
        boards = FLAT.reshape(4, 16, -1).transpose(1, 2, 0)
        assert np.array_equal(load(tmp_path, {"adc": boards}, axes=axes, **GIVEN).samples, [[FLAT]])

    @pytest.mark.parametrize(
        ("name", "options"),
        [
            ("rf/shot_{}", {"variable": "/rf"}),
            ("tx{}/data", {"variable": "tx*/data", "axes": "element,sample"}),
            ("rf{}", {"variable": "rf", "axes": "transmit,element,sample"}),
        ],
    )
    def test_one_array_for_each_shot_is_joined_in_number_order(self, tmp_path, name, options):
        with h5py.File(file := tmp_path / "a.h5", "w") as hdf5:
            for number, record in zip((9, 10, 11), CENTRED, strict=True):
                hdf5[name.format(number)] = record
        with pytest.raises(axicon.MissingParameterError, match=r"\*.* to join them"):
            axicon.load(file, **GIVEN)
        joined = axicon.load(file, angles=ANGLES, **GIVEN, **options)
        assert np.array_equal(joined.samples, [CENTRED])

    def test_shots_in_a_mat_file_are_joined_too(self, tmp_path):
        shots = {f"RF_{number}": record.T for number, record in enumerate(CENTRED, 1)}
        joined = load(tmp_path, shots | VALUES, variable="RF_*", angles=ANGLES)
        assert np.array_equal(joined.samples, [CENTRED])
        with pytest.raises(axicon.FileError, match="cannot be joined"):
            load(tmp_path, shots | {"RF_4": FLAT.T[1:]}, variable="RF")

    def test_rows_that_share_their_places_are_summed(self, tmp_path):
        rf = np.rint(np.tile(FLAT, (2, 1)) * 30).astype(np.int16)
        variables = {"RF": rf.T, "element_positions": np.tile(X, 2), "fs": 20e6, "fc": 5e6}
        echoes = load(tmp_path, variables)
        assert np.array_equal(echoes.samples[0, 0], 2.0 * rf[:64])
        assert (echoes.setup.probe.n_elements, "are summed" in notes(echoes)) == (64, True)
        variables["element_positions"][3] = X[4]
        with pytest.raises(axicon.FileError, match="some elements at one and the same place"):
            load(tmp_path, variables)


class TestWorkspaces:
    def test_a_bare_rcvdata_opens_once_it_is_described(self, tmp_path):
        file = save_workspace(tmp_path / "a.mat", {"RcvData": (FLAT.T,)})
        with pytest.raises(axicon.MissingParameterError, match="not the Trans and Receive"):
            axicon.load(file)
        echoes = axicon.load(file, **GIVEN)
        assert point_error(echoes) < 0.11 * MM
        assert "no Receive to describe it" in notes(echoes)
        two = save_workspace(tmp_path / "b.mat", {"RcvData": (FLAT.T[:300], FLAT.T)}, "7.3")
        assert np.array_equal(axicon.load(two, variable="RcvData{2}", **GIVEN).samples, [[FLAT]])

    def test_a_set_up_with_no_echoes_is_told_apart(self, recorded):
        with pytest.raises(
            axicon.FileError, match="holds no echoes, only its set-up: Trans, TX, TW"
        ):
            axicon.load(recorded("verasonics_structs_only.mat"))

    def test_objects_are_passed_over(self, tmp_path):
        def element(kind, data):
            return struct.pack("<II", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

        file = save_must(tmp_path / "a.mat", VALUES | {"RF": FLAT.T})
        numbers = [(6, struct.pack("<II", 13, 0)), (5, struct.pack("<ii", 1, 1)), (1, b"")]
        reference = b"".join(element(*part) for part in [*numbers, (6, bytes(4))])
        with file.open("ab") as stream:
            for name in (b"c", b"notes", b"when"):
                parts = [(6, struct.pack("<II", 17, 0)), (1, name), (1, b"MCOS"), (1, b"table")]
                stream.write(element(14, b"".join(element(*p) for p in [*parts, (14, reference)])))
        assert np.array_equal(axicon.load(file).samples, [[FLAT]])
        file = save_workspace(tmp_path / "b.mat", VALUES | {"RF": FLAT.T, "t0": 2**31}, "7.3")
        with h5py.File(file, "r+") as hdf5:
            hdf5["t0"].attrs["MATLAB_object_decode"] = 3
        assert axicon.load(file).setup.start_time == 0

    def test_a_file_may_be_open_elsewhere(self, tmp_path):
        with h5py.File(file := tmp_path / "a.h5", "w") as hdf5:
            hdf5.create_dataset("RF", (700, 1, 64, 900), "i2", chunks=(1, 1, 64, 900))
            hdf5.attrs.update(VALUES)
        for options in ({"mode": "r"}, {"mode": "r+"}, {"mode": "r", "locking": False}):
            with h5py.File(file, **options):
                assert (
                    axicon.load(file, axes="frame,transmit,element,sample").samples.shape[0] == 700
                )
        lazy = axicon.load(file, axes="frame,transmit,element,sample")
        with h5py.File(file) as hdf5:
            assert np.array_equal(lazy.samples[5], hdf5["RF"][5])
        script = "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", script, file], **pipes) as writer:
            assert writer.stdout.readline()  # So `lazy` holds no lock.
            del lazy
            assert axicon.load(file, axes="frame,transmit,element,sample").samples.shape[0] == 700
            writer.communicate(b"\n")

    def test_a_wait_of_unknown_length_is_a_warning_on_the_maps(self, tmp_path):
        workspace = files.verasonics()
        workspace["SeqControl"][2] = {"command": "triggerIn", "argument": 0}
        file = save_workspace(tmp_path / "a.mat", workspace)

        def causes(**given):
            maps = axicon.map_motion(axicon.load(file, **given), NEAR, mode="color", ensemble=3)
            return [warning.partition(":")[0] for warning in maps.warnings]

        assert "Unknown frame times" in causes()
        assert "Unknown frame times" not in causes(pulse_interval=5e-3)
        needy = dataclasses.replace(axicon.load(file), processing={"harmonic": "filter"})
        for name in ("a.uff", "a.hdf5"):
            axicon.save(needy, tmp_path / name)
            again = axicon.load(tmp_path / name)
            assert (again.processing, "is not known" in notes(again)) == (needy.processing, True)
