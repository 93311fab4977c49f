"""DICOM's Ultrasound Multi-frame Image, calibrated in space and in time."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset
from pydicom.tag import Tag
from pydicom.valuerep import format_number_as_ds

import axicon
from axicon._errors import InputError, MissingParameterError, TooLargeError
from axicon._formats.provenance.record import DICOM_CREATOR, DICOM_ELEMENT, DICOM_GROUP, Provenance
from axicon._formats.writers.cine import pictures, playing_rate
from axicon._formats.writers.picture import Pane
from axicon._formats.writers.series import Progress, Style
from axicon._image import Image

_LARGEST = 2**32 - 2
_LONGEST_EXPLICIT_VECTOR = 3800  # Entries that fit a length of 16 bits.
_LONGEST_COMMENT = 10_240
_CENTIMETRES, _TISSUE, _COLOR_FLOW = 3, 1, 2
_UNKNOWN = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "PatientOrientation"),
    *("ReferringPhysicianName", "AccessionNumber", "Laterality"),
)


def write_dicom(
    image: Image, path: Path, style: Style, progress: Progress, record: Provenance
) -> None:
    if image.grid.y is not None:
        raise InputError("A DICOM cine shows a plane. Write a volume as NIfTI (.nii).")
    dataset, count = _identity(), len(image.data)
    _add_timing(dataset, image, style)
    _add_provenance(dataset, record)
    with tempfile.TemporaryFile(dir=path.parent) as pixels:
        for picture in pictures(image, style, progress):
            if count * len(frame := picture.image.tobytes()) > _LARGEST:
                raise TooLargeError(
                    f"A DICOM file holds 4 GB, which is {_LARGEST // len(frame):,} of these "
                    f"{count:,} frames. Write fewer."
                )
            pixels.write(frame)
        pixels.write(bytes(pixels.tell() % 2))
        pixels.seek(0)
        color = picture.image.mode == "RGB"
        dataset.NumberOfFrames, (dataset.Columns, dataset.Rows) = count, picture.image.size
        dataset.SamplesPerPixel = 3 if color else 1
        dataset.PhotometricInterpretation = "RGB" if color else "MONOCHROME2"
        if color:
            dataset.PlanarConfiguration = 0
        dataset.BitsAllocated, dataset.BitsStored, dataset.HighBit = 8, 8, 7
        dataset.PixelRepresentation, dataset.UltrasoundColorDataPresent = 0, int(color)
        kinds = (_TISSUE, _COLOR_FLOW)[: 1 + color]
        dataset.SequenceOfUltrasoundRegions = [_region(picture.panes[0], kind) for kind in kinds]
        # On Windows a temporary file comes in a wrapper, and pydicom takes only the file itself.
        dataset.add_new("PixelData", "OB", getattr(pixels, "file", pixels))
        dataset.save_as(path, enforce_file_format=True)


def _identity() -> Dataset:
    dataset, now = Dataset(), datetime.datetime.now()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.SOPClassUID = uid.UltrasoundMultiFrameImageStorage
    for name in ("SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID"):
        setattr(dataset, name, uid.generate_uid(None))
    for name in _UNKNOWN:
        setattr(dataset, name, "")
    dataset.StudyDate = dataset.ContentDate = f"{now:%Y%m%d}"
    dataset.StudyTime = dataset.ContentTime = f"{now:%H%M%S}"
    dataset.StudyID, dataset.SeriesNumber, dataset.InstanceNumber = "1", 1, 1
    dataset.Modality, dataset.ImageType = "US", ["DERIVED", "SECONDARY"]
    dataset.Manufacturer, dataset.SoftwareVersions = "Axicon", axicon.__version__
    dataset.SeriesDescription = "For research only"
    dataset.LossyImageCompression = "00"
    return dataset


def _add_provenance(dataset: Dataset, record: Provenance) -> None:
    block = dataset.private_block(DICOM_GROUP, DICOM_CREATOR, create=True)
    block.add_new(DICOM_ELEMENT, "UT", record.text())
    if record.warnings:  # A viewer shows the comments, and no private element.
        dataset.SpecificCharacterSet = "ISO_IR 192"
        comments = "\r\n".join(record.warnings).encode()[:_LONGEST_COMMENT]
        dataset.ImageComments = comments.decode(errors="ignore")


def _add_timing(dataset: Dataset, image: Image, style: Style) -> None:
    if image.frame_times is None and len(image.data) > 1:
        raise MissingParameterError(
            "A DICOM cine states the time between frames, which is unknown.", "pulse_interval"
        )
    gaps = 1e3 * np.diff([0] if image.frame_times is None else image.frame_times)
    if not gaps.size or np.ptp(gaps) <= 1e-3 * gaps.min():
        dataset.FrameTime = format_number_as_ds(round(float(gaps.sum() / max(gaps.size, 1)), 9))
        dataset.FrameIncrementPointer = Tag("FrameTime")
    else:
        dataset.FrameTimeVector = [format_number_as_ds(round(g, 9)) for g in (0.0, *gaps.tolist())]
        dataset.FrameIncrementPointer = Tag("FrameTimeVector")
        if gaps.size > _LONGEST_EXPLICIT_VECTOR:
            dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    dataset.RecommendedDisplayFrameRate = round(playing_rate(image, style))


def _region(pane: Pane, kind: int) -> Dataset:
    region = Dataset()
    region.RegionSpatialFormat, region.RegionDataType, region.RegionFlags = 1, kind, 0
    for axis, (low, high), count in (("X", pane.x, pane.width), ("Y", pane.z, pane.height)):
        step = 100 * float(high - low) / count
        values = {
            f"RegionLocationMin{axis}0": 0,
            f"RegionLocationMax{axis}1": count - 1,
            f"PhysicalUnits{axis}Direction": _CENTIMETRES,
            f"PhysicalDelta{axis}": step,
            f"ReferencePixel{axis}0": 0,
            f"ReferencePixelPhysicalValue{axis}": 100 * float(low) + step / 2,
        }
        for name, value in values.items():
            setattr(region, name, value)
    return region
