"""Tiny frames, and small files that claim a great many."""

import h5py
import numpy as np

import axicon

AXES = "frame,transmit,element,sample"
PARAMETERS = {"fs": 20e6, "fc": 5e6, "pitch": 3e-4, "angles": np.zeros(1), "Nelements": 2}


def save_hollow(path, n_frames=50_000_000, n_samples=16):
    """Write 5 kB of HDF5, whose frames of two elements are all left out, and so read as zeros."""
    with h5py.File(path, "w") as file:
        shape, chunks = (n_frames, 1, 2, n_samples), (64, 1, 2, n_samples)
        file.create_dataset("rf", shape, np.int16, chunks=chunks).attrs.update(PARAMETERS)
    return path


def tiny(n_frames, n_samples=16):
    probe = axicon.Probe(n_x=2, pitch=3e-4, center_frequency=5e6)
    setup = axicon.Setup(probe, axicon.plane_waves(probe, [0.0]), sampling_frequency=20e6)
    samples = np.random.default_rng(0).normal(size=(n_frames, 1, 2, n_samples)).astype(np.float32)
    return axicon.Acquisition(setup, samples, np.arange(n_frames) / 1e3)
