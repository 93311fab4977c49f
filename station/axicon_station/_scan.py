"""A scan's settings, and the program and the reconstruction that they imply."""

import dataclasses
import math

import axicon
from axicon._methods.choice import quickest_method, with_needs
from axicon._methods.f_number import default_f_number
from axicon._methods.scheme import recognise
from axicon._motion.options import Motion
from axicon._processing import Processing
from axicon._region import depth_range
from axicon_client._messages import Limits, Settings, SettingsChange
from axicon_client._sequence import Plan, Sweep
from axicon_station._acquirer import Acquirer
from axicon_station._checks import check_range, checked_program
from axicon_station._driver import Driver, ScannerLostError
from axicon_station._interlock import Interlock
from axicon_station._live_view import LiveView, live_recipe
from axicon_station._preview import preview
from axicon_station._program import Program


class Scan:
    """Loads a sweep, and keeps a `view` of it. It leaves the hardware to the `acquirer`.

    Attributes
    ----------
    recipes
        For each part, the recipe that a recording of it gets.
    """

    program: Program
    view: LiveView
    recipes: tuple[axicon.Recipe, ...]

    def __init__(
        self, driver: Driver, acquirer: Acquirer, interlock: Interlock, revision: int
    ) -> None:
        self._driver, self._acquirer, self._interlock = driver, acquirer, interlock
        self._loaded: Sweep | None = None
        self.revision = revision
        program = driver.plan(sweep := driver.default_sweep)
        setup, speed = program._sections[0].setup, program.setup.sound_speed
        self._speeds = round(0.85 * speed, -1), round(1.15 * speed, -1)
        ceiling, volts = interlock.ceiling, driver.capabilities.voltage
        if ceiling is not None and volts and (sweep.voltage or 0) > ceiling:
            sweep = sweep.model_copy(update={"voltage": max(ceiling, volts[0])})
        self._usual_f_number = default_f_number(setup)
        self.settings = Settings(
            **dict(sweep),
            depth=driver.default_depth or depth_range(setup, program.n_samples)[1],
            sound_speed=speed,
            method=quickest_method(setup),
            f_number=self._usual_f_number,
            apodization="tukey",
        )

    def describe(self) -> dict[str, object]:
        """Return the fields of a `Scanner` that the scan decides."""
        scheme, able = recognise(self.view.setup), self._driver.capabilities
        depths = _depths(self.program, self.settings.part)
        return {
            "settings": self.settings,
            "limits": Limits(
                **dict(able), depth=depths, sound_speed=self._speeds, gate_angle=math.pi / 2
            ),
            "angles": tuple(scheme.steering_angles or ()),
            "fired": scheme.describe(),
            "revision": self.revision,
        }

    def alters_sweep(self, change: SettingsChange) -> bool:
        """Say whether a change would reach the scanner, and not the reconstruction alone."""
        return _sweep(change.applied_to(self.settings)) != self._loaded

    def preview(self, change: SettingsChange) -> Plan:
        """Return what the scanner would fire after a change."""
        sweep = _sweep(change.applied_to(self.settings))
        return preview(self._driver, sweep, self._interlock.ceiling)

    def change(self, change: SettingsChange) -> None:
        """Load new settings, or raise `InputError` and keep the old."""
        old, new = self.settings, change.applied_to(self.settings)
        check_range("sound_speed", new.sound_speed, self._speeds)
        if new.part > len(new.chain):
            raise axicon.InputError(f"There is no part {new.part}: they are 0 to {len(new.chain)}.")
        loaded = self._loaded and (self._loaded, self._planned)
        # A scanner that cannot go as low as its ceiling opens too. The interlock keeps it stopped.
        ceiling = self._interlock.ceiling if loaded or change.voltage is not None else None
        try:
            if (sweep := _sweep(new)) != self._loaded:
                self._load(sweep, checked_program(self._driver, sweep, ceiling))
            if change.depth is not None:
                check_range("depth", new.depth, _depths(self.program, new.part))
            fresh = not loaded or new.parts[new.part].scheme != old.parts[old.part].scheme
            self._adopt(
                new,
                refit=change.motion is None,
                choose=fresh and not change.method,
                keep_f_number=change.f_number is not None,
            )
        except axicon.InputError:
            if loaded and loaded[0] != self._loaded:
                self._restore(*loaded)
            raise

    def _restore(self, sweep: Sweep, planned: Program) -> None:
        try:
            self._load(sweep, planned)
        except axicon.InputError as refusal:
            raise ScannerLostError(
                f"The scanner would not take back its last sequence. {refusal}"
            ) from None

    def _load(self, sweep: Sweep, planned: Program) -> None:
        self._loaded = None
        self.program = self._acquirer.load(planned)
        self._loaded, self._planned = sweep, planned

    def _adopt(self, settings: Settings, *, refit: bool, choose: bool, keep_f_number: bool) -> None:
        program, shown = self.program, settings.part
        shallowest, deepest = _depths(program, shown)
        chosen: dict[str, object] = {"depth": min(max(settings.depth, shallowest), deepest)}
        if choose:
            chosen["method"] = quickest_method(program._sections[shown].setup)
        # The f-number follows the transmits until somebody chooses another.
        usual = default_f_number(
            program._sections[shown].setup, for_motion=settings.motion.mode != "bmode"
        )
        if settings.f_number == self._usual_f_number and not keep_f_number:
            chosen["f_number"] = usual
        chosen["processing"] = with_needs(settings.processing, dict(self._driver._needs))
        if listed := settings.angles or settings.wavenumbers:
            chosen["n_angles"] = len(listed)
        settings = settings.model_copy(update=chosen)
        view = LiveView(program, settings, self.revision + 1, refit=refit)
        self.settings = settings.model_copy(update={"motion": view.motion})
        self.recipes = tuple(self._recipe(index) for index in range(len(program.layout)))
        if hasattr(self, "view"):
            self.view.close()
        self.view, self.revision, self._usual_f_number = view, self.revision + 1, usual

    def _recipe(self, index: int) -> axicon.Recipe:
        """A part that is not shown has no maps, and the live processing only if it is alike."""
        settings, setup = self.settings, self.program._sections[index].setup
        part, shown = settings.parts[index], settings.parts[settings.part]
        if index != settings.part:
            plain: dict[str, object] = {"motion": Motion()}
            if (part.scheme, part.coding) != (
                shown.scheme,
                shown.coding,
            ) or settings.processing.hypr:
                plain |= {"processing": Processing(), "method": quickest_method(setup)}
            settings = settings.model_copy(update=plain)
        setup = dataclasses.replace(setup, sound_speed=settings.sound_speed)
        return live_recipe(settings, setup, self.program.n_samples)


def _depths(program: Program, part: int) -> tuple[float, float]:
    shallowest, deepest = depth_range(program._sections[part].setup, program.n_samples)
    return shallowest + (deepest - shallowest) / 10, deepest


def _sweep(settings: Settings) -> Sweep:
    """Return what is fired. Maps and HYPR have their say about the part that is shown."""
    parts, hypr = list(settings.parts), settings.processing.hypr
    shown = parts[index := min(settings.part, len(settings.chain))]
    needs = {"ensemble": settings.motion._with_defaults(wavelength=1.0).ensemble or shown.ensemble}
    if hypr and shown.scheme == "focused":
        needs["interleave"] = hypr.interleave
    parts[index] = shown.model_copy(update=needs)
    for place, part in enumerate(parts):
        if listed := part.angles or part.wavenumbers:
            parts[place] = part.model_copy(update={"n_angles": len(listed)})
    fields = {name: getattr(settings, name) for name in Sweep.model_fields}
    return Sweep.model_validate(fields | dict(parts[0]) | {"chain": parts[1:]})
