"""Recipes: how echoes become images."""

import dataclasses
import os
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from axicon._acquisition import Acquisition, Setup
from axicon._checks.causes import one_for_each_cause
from axicon._checks.images import review_file
from axicon._formats.provenance.reading import read_recipe
from axicon._image import Grid, Image
from axicon._maps import Maps
from axicon._methods.aperture import MAX_F_NUMBER, Apodization, choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.choice import Method, check_budget, choose_algorithm, complete, with_needs
from axicon._methods.f_number import default_f_number
from axicon._methods.problem import Problem
from axicon._methods.scheme import recognise
from axicon._model import Number
from axicon._motion.extent import mapped_extent
from axicon._motion.mapper import Mapper
from axicon._motion.options import Motion
from axicon._origin import origin_of
from axicon._processing import Processing
from axicon._quantities import INTERVAL, SOUND_SPEED
from axicon._reconstruct import Reconstructor
from axicon._region import Region


class Recipe(Motion, Processing):
    """A reconstruction's settings as plain data, in SI units. The defaults are `reconstruct`'s.

    `sound_speed` replaces the set-up's. The delays stay as they were fired, so the steering
    angles change with it. `pulse_interval` replaces the set-up's too, and times frames that have
    no times of their own. Every `mode` but "bmode" maps motion, with the defaults of `map_motion`.
    """

    method: Method = "fourier"
    grid: Region = Region()
    f_number: Number | None = Field(default=None, ge=0, le=MAX_F_NUMBER)
    apodization: Apodization = "tukey"
    band: tuple[float, float] | None = None
    sound_speed: float | None = Field(default=None, ge=SOUND_SPEED.low, le=SOUND_SPEED.high)
    pulse_interval: Number | None = Field(default=None, ge=INTERVAL.low, le=INTERVAL.high)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.mode == "bmode":
            return self
        if self.geometry != "pulse_echo" or self.c_mode:
            raise ValueError("motion is measured on pulse-echo images, and not in C-mode")
        if self.compounding == "incoherent":
            raise ValueError("motion is measured from phase, which incoherent compounding loses")
        if self.compounding == "recursive" and self.mode in ("strain", "shear_wave"):
            raise ValueError(f"recursion would blur what the mode {self.mode!r} measures")
        if self.hypr and (self.mode != "power" or self.hypr.interleave > 1):
            raise ValueError('HYPR applies to "bmode" and, without interleave, to "power"')
        return self

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Return the recipe in an export, or in a JSON file, which may be UTF-8 or UTF-16."""
        return cls(**read_recipe(Path(path))[0])

    def completed(self, setup: Setup, *, n_samples: int) -> Self:
        """Return the same recipe with its grid and other defaults spelt out for `setup`.

        It raises `InputError` if the recipe does not suit such echoes, and plans nothing.
        """
        setup = self._medium(setup)
        options = self._processing(setup)
        band = choose_band(setup, self.band, options)
        region = Region(**self.grid._suiting(setup, n_samples, options)._choose(setup, n_samples))
        mapped_extent(self, grid := region.grid(setup, n_samples))
        scheme = recognise(setup)
        aperture = choose_aperture(setup, self._f_number(setup), self.apodization)
        problem = Problem(setup, scheme.waves, n_samples, grid, band, aperture, options)
        check_budget(choose_algorithm(setup, scheme, self.method, options), problem, 1)
        chosen = dict(options) | {
            "grid": region,
            "f_number": aperture.f_number,
            "sound_speed": setup.sound_speed,
        }
        return self._with_defaults(setup.wavelength, setup.probe.pitch).model_copy(update=chosen)

    def plan(self, setup: Setup, *, n_samples: int, threads: int | None = None) -> Reconstructor:
        """Return the reconstructor that makes this recipe's images of echoes taken with `setup`."""
        return self._plan(setup, None, n_samples, threads)

    def plan_maps(
        self, setup: Setup, grid: Grid | None = None, *, n_samples: int, threads: int | None = None
    ) -> Mapper:
        """Return the mapper that makes this recipe's maps, on `grid` if one is given."""
        return Mapper(self, self._plan(setup, grid, n_samples, threads))

    def run(self, acquisition: Acquisition, *, threads: int | None = None) -> Image:
        """Return the image of every frame or, in a mode of motion, `Maps` of every ensemble."""
        recipe = with_needs(self, acquisition.processing)
        if recipe.mode != "bmode":
            return recipe._maps(acquisition, None, threads)
        return recipe._images(acquisition, threads)

    def _images(
        self, acquisition: Acquisition, threads: int | None, picked: slice = slice(None)
    ) -> Image:
        n_samples = acquisition.samples.shape[3]
        reconstructor = self.plan(acquisition.setup, n_samples=n_samples, threads=threads)
        image = reconstructor._image(acquisition, picked)
        return origin_of(acquisition, dict(self)).attached_to(image)

    def _maps(
        self,
        acquisition: Acquisition,
        grid: Grid | None,
        threads: int | None,
        picked: slice = slice(None),
    ) -> Maps:
        setup, samples = acquisition.setup, acquisition.samples
        mapper = self.plan_maps(setup, grid, n_samples=samples.shape[3], threads=threads)
        maps = mapper(samples, acquisition.frame_times, maps=picked)
        warnings = one_for_each_cause(self._review_file(mapper, acquisition), maps.warnings)
        maps = dataclasses.replace(maps, warnings=warnings)
        fields = {name: value for name, value in self if name != "grid" or grid is None}
        return origin_of(acquisition, fields).attached_to(maps)

    def _review_file(self, mapper: Mapper, acquisition: Acquisition) -> tuple[str, ...]:
        return review_file(
            mapper._imaging,
            acquisition,
            is_retimed=self.pulse_interval is not None,
            is_timed=self._needs_timing,
        )

    def _plan(
        self, setup: Setup, grid: Grid | None, n_samples: int, threads: int | None
    ) -> Reconstructor:
        setup = self._medium(setup)
        options = self._processing(setup)
        return Reconstructor(
            setup,
            self.grid._suiting(setup, n_samples, options).grid(setup, n_samples)
            if grid is None
            else grid,
            n_samples=n_samples,
            method=self.method,
            f_number=self._f_number(setup),
            apodization=self.apodization,
            band=self.band,
            threads=threads,
            **dict(options),
        )

    def _f_number(self, setup: Setup) -> float:
        if self.f_number is not None:
            return self.f_number
        return default_f_number(setup, for_motion=self.mode != "bmode")

    def _processing(self, setup: Setup) -> Processing:
        scheme = recognise(setup)
        options = Processing(**{name: getattr(self, name) for name in Processing.model_fields})
        return complete(
            options, setup, scheme, choose_algorithm(setup, scheme, self.method, options)
        )

    def _images_per_frame(self, n_transmits: int) -> int:
        return super()._images_per_frame(n_transmits) if self.mode == "bmode" else 1

    def _medium(self, setup: Setup) -> Setup:
        return dataclasses.replace(
            setup,
            sound_speed=self.sound_speed or setup.sound_speed,
            pulse_interval=self.pulse_interval or setup.pulse_interval,
        )
