"""Recipes: how echoes become images."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Literal, Self

from pydantic import Field

from axicon._acquisition import Acquisition, Setup
from axicon._errors import FileError
from axicon._image import Image
from axicon._methods.aperture import MAX_F_NUMBER, Apodization, choose_aperture
from axicon._methods.band import choose_band
from axicon._model import Model, Number
from axicon._quantities import SOUND_SPEED
from axicon._reconstruct import Method, Reconstructor
from axicon._region import Region

_MAX_FILE_SIZE = 1_000_000


class Recipe(Model):
    """A reconstruction's settings as plain data, in SI units. The defaults are `reconstruct`'s.

    `sound_speed` replaces the set-up's. The delays stay as they were fired, so the steering
    angles change with it.
    """

    mode: Literal["bmode"] = "bmode"
    method: Method = "fourier"
    grid: Region = Region()
    f_number: Number | None = Field(default=None, ge=0, le=MAX_F_NUMBER)
    apodization: Apodization = "tukey"
    band: tuple[float, float] | None = None
    sound_speed: float | None = Field(default=None, ge=SOUND_SPEED.low, le=SOUND_SPEED.high)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Return the recipe in a JSON file, which may be UTF-8 or UTF-16."""
        try:
            with Path(path).open("rb") as file:
                text = file.read(_MAX_FILE_SIZE + 1)
            if len(text) > _MAX_FILE_SIZE:
                raise ValueError("it is over 1 MB")
            fields = json.loads(text, object_pairs_hook=_each_once)
        except OSError as error:
            raise FileError(f"Cannot read the recipe {path}: {error.strerror}.") from error
        except (ValueError, RecursionError) as error:
            raise FileError(f"{path} is not a JSON recipe: {error}.") from error
        if not isinstance(fields, dict):
            raise FileError(f'{path} must hold one JSON object, such as {{"mode": "bmode"}}.')
        return cls(**fields)

    def completed(self, setup: Setup, *, n_samples: int) -> Self:
        """Return the same recipe with its grid, f-number and sound speed spelt out for `setup`.

        It raises `InputError` if the recipe does not suit such echoes, and plans nothing.
        """
        setup = self._medium(setup)
        choose_band(setup, self.band)
        self.grid.grid(setup, n_samples)
        chosen = {
            "grid": Region(**self.grid._choose(setup, n_samples)),
            "f_number": choose_aperture(setup, self.f_number, self.apodization).f_number,
            "sound_speed": setup.sound_speed,
        }
        return self.model_copy(update=chosen)

    def plan(self, setup: Setup, *, n_samples: int, threads: int | None = None) -> Reconstructor:
        """Return the reconstructor that applies this recipe to echoes taken with `setup`."""
        setup = self._medium(setup)
        return Reconstructor(
            setup,
            self.grid.grid(setup, n_samples),
            n_samples=n_samples,
            method=self.method,
            f_number=self.f_number,
            apodization=self.apodization,
            band=self.band,
            threads=threads,
        )

    def run(self, acquisition: Acquisition, *, threads: int | None = None) -> Image:
        """Return the image of every frame."""
        n_samples = acquisition.samples.shape[3]
        reconstructor = self.plan(acquisition.setup, n_samples=n_samples, threads=threads)
        return Image(reconstructor(acquisition.samples), reconstructor.grid)

    def _medium(self, setup: Setup) -> Setup:
        return dataclasses.replace(setup, sound_speed=self.sound_speed or setup.sound_speed)


def _each_once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"it gives {name!r} twice")
        fields[name] = value
    return fields
