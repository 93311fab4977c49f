"""How a frame's transmits become images, beyond the method itself."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from axicon._model import Metres, Model, Number, Whole
from axicon._quantities import FREQUENCY
from axicon._text.annotations import InUnit

Apodization = Literal["none", "tukey", "hann"]
Compounding = Literal["coherent", "incoherent", "recursive"]
Harmonic = Literal["off", "filter", "inversion"]
Geometry = Literal["pulse_echo", "receive_only", "through_transmission"]
Weighting = Literal["blur", "ratio", "projection"]

_BLUR_WAVELENGTHS = 8


class Hypr(Model):
    """HYPR: each frame becomes the composite of its neighbours, weighted by itself.

    Attributes
    ----------
    frames
        How many frames make a composite.
    weighting
        "blur" is blur(frame) / blur(composite), and "ratio" is blur(frame / composite).
        "projection" back-projects the ratio of their projections, and suits only sparse scenes.
    blur
        The blur's width at half height, in m. The default is eight wavelengths.
    interleave
        A scan of focused beams is this many undersampled frames, fired one after another.
    """

    frames: Whole = Field(default=16, ge=2, le=256)
    weighting: Weighting = "blur"
    blur: Metres | None = Field(default=None, gt=0, le=0.1)
    interleave: Whole = Field(default=1, ge=1, le=16)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.frames < self.interleave:
            raise ValueError(f"a composite needs all {self.interleave} interleaved frames")
        return self

    def _with_defaults(self, wavelength: float) -> Self:
        return self.model_copy(update={"blur": self.blur or _BLUR_WAVELENGTHS * wavelength})


class CMode(Model):
    """A C-mode image of a thin layer at each of the grid's depths.

    Attributes
    ----------
    angle
        The Axicon angle ζ, in radians. Every frequency is heard at that angle alone.
    frequency
        With this, in Hz, that frequency alone is heard, at every angle up to ζ.
    """

    angle: Annotated[Number, InUnit("rad")] = Field(gt=0, le=1.05)
    frequency: Number | None = Field(default=None, ge=FREQUENCY.low, le=FREQUENCY.high)


class Processing(Model):
    """Options that suit any method.

    Attributes
    ----------
    compounding
        "coherent" adds the waves' complex images, and "incoherent" their envelopes. "recursive"
        gives an image after every transmit, in which the earlier ones fade.
    persistence
        Recursion's c₀: the weight that a transmit has one frame later. The default is 0.5.
    mask
        Keep each wave's image only where it shone. The default is to do so for diverging waves.
    harmonic
        "filter" keeps the band about twice the centre frequency. "inversion" adds each pulse's
        echoes to its inverse's, and is the default for such pairs. "off" images the fundamental.
    band_window, transmit_window
        Windows over k-space: along the band, and across the waves' directions.
    geometry
        "receive_only" images sources that all emit when the transmit fires, as in photoacoustics.
        In "through_transmission", the transmit leaves a facing array `separation` m away.
    memory_budget
        The bytes that making one volume may take. The default is 4 GB.
    """

    compounding: Compounding = "coherent"
    persistence: Number | None = Field(default=None, ge=0.01, le=0.95)
    mask: bool | None = None
    harmonic: Harmonic | None = None
    band_window: Apodization = "none"
    transmit_window: Apodization = "none"
    hypr: Hypr | None = None
    geometry: Geometry = "pulse_echo"
    separation: Metres | None = Field(default=None, gt=0, le=2)
    c_mode: CMode | None = None
    memory_budget: Annotated[Number, InUnit("bytes")] = Field(default=4e9, ge=1e7)

    @model_validator(mode="after")
    def _check_processing(self) -> Self:
        if self.persistence is not None and self.compounding != "recursive":
            raise ValueError('persistence goes with the compounding "recursive" alone')
        if (self.separation is None) == (self.geometry == "through_transmission"):
            raise ValueError('the geometry "through_transmission", and no other, has a separation')
        if self.c_mode and self.geometry != "pulse_echo":
            raise ValueError('C-mode needs the geometry "pulse_echo"')
        if self.hypr and self.compounding == "recursive":
            raise ValueError("recursive frames share their echoes, so HYPR cannot be used on them")
        return self

    def _images_per_frame(self, n_transmits: int) -> int:
        if self.compounding == "recursive":
            return n_transmits
        return self.hypr.interleave if self.hypr else 1
