"""Writing images: as numbers, pictures, movies and DICOM. Each holds a few frames at a time."""
