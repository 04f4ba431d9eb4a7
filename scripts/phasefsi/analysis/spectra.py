"""The flow's energy spectrum. A field passes through the memory layer by layer."""

import tempfile

import numpy as np
from scipy import fft

from phasefsi_tools.errors import NoDataError
from phasefsi_tools.reader import Array, Snapshot

from .blocks import Blocks, Result, durations
from .sample import Sample


def _shell_energies(snapshot: Snapshot, periodic: list[int], width: float) -> Array:
    """The parts of ½⟨|u|²⟩ whose wavenumber is nearest to 0, `width`, 2 `width` and so on."""
    nx, ny, nz = snapshot.cells
    kx, ky, kz = (
        2 * np.pi * fft.fftfreq(count, snapshot.size[axis] / count) * (axis in periodic)
        for axis, count in enumerate(snapshot.cells)
    )
    greatest = np.sqrt(sum(np.max(k**2) for k in (kx, ky, kz)))
    energies = np.zeros(int(greatest / width + 0.5) + 2)
    in_plane = [1 - axis for axis in periodic if axis < 2]
    with tempfile.TemporaryFile() as scratch:
        # The file turns layers of constant z into layers of constant y.
        for z in range(nz):
            layer = snapshot.plane("velocity", 2, z).astype(complex)
            for y, row in enumerate(fft.fftn(layer, axes=in_plane, norm="ortho")):
                scratch.seek((y * nz + z) * row.nbytes)
                scratch.write(row.tobytes())
        scratch.seek(0)
        for y in range(ny):
            layer = np.empty((nz, nx, 3), complex)
            scratch.readinto(layer.data)
            if 2 in periodic:
                layer = fft.fft(layer, axis=0, norm="ortho")
            shells = np.sqrt(kx**2 + ky[y] ** 2 + kz[:, None] ** 2) / width + 0.5
            squares = (layer.real**2 + layer.imag**2).sum(axis=-1)
            energies += np.bincount(shells.astype(np.intp).ravel(), squares.ravel(), len(energies))
    return energies[:-1] / (2 * nx * ny * nz)


def spectrum(sample: Sample) -> Result:
    periodic = np.flatnonzero(sample.box.periodic).tolist()
    if not periodic:
        raise NoDataError("the box has no periodic axis")
    snapshots, width = sample.snapshots(), 2 * np.pi / float(sample.box.size[periodic].max())
    times = np.array([snapshot.time for snapshot in snapshots])
    shells = np.array([[_shell_energies(snapshot, periodic, width)] for snapshot in snapshots])
    blocks = Blocks(times, sample.blocks, shells.shape[1:])
    blocks.add(times, shells / width, durations(times)[:, None, None])
    return Result({"k": width * np.arange(shells.shape[-1]), **blocks.columns(["energy"])})
