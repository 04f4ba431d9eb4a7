"""VTK's XDMF reader, which ParaView uses, sees the snapshots as the case describes them."""

import re
import shutil

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from phasefsi_tools.runner import binary, execute

TIMES = [0, 6e-4, 1.2e-3]


def read_series(path, frame):
    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == pytest.approx(TIMES, rel=1e-12)
    reader.UpdateTimeStep(times[frame])
    data = reader.GetOutputDataObject(0)
    return data.GetBlock(0) if data.IsA("vtkMultiBlockDataSet") else data


def test_the_grid_has_the_bounds_and_cells_of_the_case(finished):
    grid, domain = read_series(finished.folder / "fields.xdmf", 0), finished.case()["domain"]
    bounds = np.reshape(grid.GetBounds(), (3, 2))
    assert bounds[:, 0] == pytest.approx([0, 0, 0])
    assert bounds[: len(domain["size"]), 1] == pytest.approx(domain["size"])
    assert [points - 1 for points in grid.GetDimensions()] == [*domain["cells"], 1][:3]


def test_each_axis_has_its_own_coordinates(finished):
    """VisIt and ParaView read the spacings of a uniform grid in opposite orders."""
    grid, snapshot = read_series(finished.folder / "fields.xdmf", 1), finished.snapshot()
    assert grid.IsA("vtkRectilinearGrid")
    axes = [grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates()]
    for axis, faces in enumerate(map(vtk_to_numpy, axes[: finished.dimensions()])):
        assert (faces[1:] + faces[:-1]) / 2 == pytest.approx(snapshot.centers(axis))


def test_a_series_of_the_first_release_goes_on_as_one_kind_of_mesh(finished, tmp_path):
    folder = shutil.copytree(finished.folder, tmp_path / "run")
    series = (folder / "fields.xdmf").read_text()
    uniform = '<Geometry GeometryType="ORIGIN_DXDYDZ">\n<DataItem>0 0 0</DataItem>\n</Geometry>'
    old = re.sub(r"<Geometry.*?</Geometry>\n| xmlns:xi=[^>]*", "", series, flags=re.DOTALL)
    old = re.sub("<xi:include.*", uniform, old).replace("3DRectMesh", "3DCoRectMesh")
    (folder / "fields.xdmf").write_text(old)
    longer = ["--output", folder, "--restart", "--set", "time.end=1.8e-3"]
    execute([binary(), "run", folder / "case.toml", *longer], timeout=300)
    assert (folder / "fields.xdmf").read_text().startswith(series.rpartition("</Grid>")[0])


def test_the_start_profile_lies_where_vtk_puts_the_cells(finished):
    grid, case = read_series(finished.folder / "fields.xdmf", 0), finished.case()
    centers = vtkCellCenters()
    centers.SetInputData(grid)
    centers.Update()
    size = np.array(case["domain"]["size"])
    points = vtk_to_numpy(centers.GetOutput().GetPoints().GetData())[:, : len(size)]
    periodic = np.array(case["domain"]["boundary"]) == "periodic"
    profiles = []
    for particle in case["particle"]:
        apart = points - particle["center"]
        apart -= periodic * size * np.round(apart / size)
        depth = particle["radius"] - np.linalg.norm(apart, axis=1)
        profiles.append((1 + np.tanh(depth / (2**0.5 * case["model"]["interface_width"]))) / 2)
    cells = grid.GetCellData()
    # VTK keeps the centres in single precision.
    assert vtk_to_numpy(cells.GetArray("phi")) == pytest.approx(sum(profiles), abs=1e-5)
    labels = vtk_to_numpy(cells.GetArray("label"))
    for number, profile in enumerate(profiles):
        assert np.array_equal(labels == number + 1, profile > 0.5)


@pytest.mark.parametrize("frame", [1, 2])
def test_each_time_has_the_values_of_its_snapshot(finished, frame):
    cells = read_series(finished.folder / "fields.xdmf", frame).GetCellData()
    snapshot = finished.snapshots()[frame]
    for name in ("velocity", "vorticity", "pressure", "phi", "label"):
        values = vtk_to_numpy(cells.GetArray(name))
        assert values.any()
        assert np.array_equal(values, snapshot.field(name).reshape(values.shape))


def test_the_points_are_the_particles_of_the_table(finished):
    cloud, table = read_series(finished.folder / "particles.xdmf", 2), finished.particles()

    def last(*names):
        return np.stack([table[name][-1] for name in names], axis=1)

    def array(name):
        return vtk_to_numpy(cloud.GetPointData().GetArray(name))

    assert vtk_to_numpy(cloud.GetPoints().GetData()) == pytest.approx(last(*"xyz"), abs=1e-6)
    assert array("radius") == pytest.approx([0.2, 0.25])
    assert np.array_equal(array("velocity"), last("vx", "vy", "vz"))
    assert np.array_equal(array("orientation"), last("qw", "qx", "qy", "qz"))


def test_the_table_as_hdf5_has_every_column_of_the_text(finished, tmp_path):
    settings = ["--output", tmp_path, "--set", "output.particle_format=hdf5"]
    settings += ["--set", "output.diagnostics_every=3"]
    execute([binary(), "run", finished.folder / "case.toml", *settings], timeout=300)
    cloud, table = read_series(tmp_path / "particles/particles.xdmf", 2), finished.particles()
    assert cloud.GetNumberOfPoints() == 2
    for name in ("x", "vy", "wz", "fx", "sxy", "deformation"):
        values = vtk_to_numpy(cloud.GetPointData().GetArray(name))
        assert values == pytest.approx(table[name][-1], rel=1e-8, abs=1e-11)
