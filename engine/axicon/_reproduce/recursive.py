"""Lu's recursive imaging: contrast and velocity."""

import math

import numpy as np

import axicon
from axicon._reproduce import bench
from axicon._reproduce.findings import Section
from axicon.simulation import simulate

# The paper's contrasts on a real phantom: ordinary, and recursive.
_PAPER = {
    "11 plane waves": ("−13.99", "−14.01"),
    "91 plane waves": ("−24.11", "−24.00"),
    "11 array beams": ("−14.88", "−14.62"),
    "91 array beams": ("−24.91", "−24.85"),
}


def contrast() -> Section:
    section = Section(
        "Recursive imaging: contrast",
        "The cyst again, with c₀ = 0.5, after ten sweeps. There is one image for each transmit. "
        "The table has the one that ends a sweep, and the worst of that sweep. Array beams run "
        "from the highest wavenumber down.",
        "Table 1 of Lu's recursive imaging, on a real phantom.",
    )
    for name, (ordinary, recursive) in _PAPER.items():
        setup = bench.schemes()[name][0]
        echoes = bench.fire(bench.cyst(), setup)
        plain = axicon.reconstruct(echoes, bench.CYST_GRID).data[0]
        imaging = axicon.Reconstructor(
            setup, bench.CYST_GRID, n_samples=bench.N_SAMPLES, compounding="recursive"
        )
        sweeps = np.broadcast_to(np.asarray(echoes.samples), (10, *echoes.samples.shape[1:]))
        frames = imaging(sweeps, frames=slice(-len(setup.transmits), None))
        contrasts = bench.cyst_contrast(frames)
        section.note(name, "Ordinary", bench.cyst_contrast(plain), "dB", ordinary)
        section.note(name, "End of a sweep", contrasts[-1], "dB", recursive)
        section.note(name, "Worst frame", contrasts.max(), "dB")
        section.show(f"{name}, recursive", frames[-1], bench.CYST_GRID)
    return section


def velocity() -> Section:
    section = Section(
        "Recursive imaging: velocity",
        "Speckle sinks at half the Nyquist speed under 11 plane waves. Neighbouring recursive "
        "images differ by one transmit, which pulls a phase estimate toward 0. The modes of motion "
        "compare images a whole sweep apart. The first row is a plain phase estimate at f₀.",
        "The 5 % error of example M of US 7,957,609.",
    )
    setup = bench.schemes()["11 plane waves"][0]
    speed = bench.WAVELENGTH / (8 * 11 * bench.PULSE_INTERVAL)
    phantom = bench.Drifting(z=0.02, width=0.03, height=0.012, density=8e6, vz=speed)
    echoes = simulate(setup, phantom, n_samples=700, n_frames=16, noise=0.01)
    grid = bench.span((-3, 3), (18, 22), 0.2)
    frames = axicon.reconstruct(echoes, grid, compounding="recursive").data[-66:]
    phase = np.angle(np.vdot(frames[:-1], frames[1:]))
    naive = -phase * bench.WAVELENGTH / (4 * math.pi * bench.PULSE_INTERVAL)
    section.note("Neighbouring images", "Share of the truth", 100 * naive / speed, "%")
    for name, mode, theirs in (("Colour Doppler", "color", ""), ("Vectors", "vector", "95 to 105")):
        maps = axicon.Recipe(mode=mode, compounding="recursive").plan_maps(
            setup, grid, n_samples=700
        )
        share = np.nanmedian(maps(echoes.samples).vz) / speed
        section.note(f"{name}, a sweep apart", "Share of the truth", 100 * share, "%", theirs)
    return section
