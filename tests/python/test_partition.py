"""The partition file: VTK reads it, and a run does as it says."""

import json

import h5py
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

from conftest import CASES

RANK = "VTKHDF/CellData/rank"


def volume_by_rank(path):
    reader = vtkHDFReader()
    sizes = vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    ranks, volumes = (vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(name)) for name in ("rank", "Volume"))
    assert volumes.min() > 0
    return np.bincount(ranks, volumes)


@pytest.mark.parametrize("case", [["gate.toml", "--set=mesh.size=4e-7"], ["round-gate.toml"]])
def test_a_run_follows_an_edited_partition(sawsim, case):
    case = [CASES / case[0], *case[1:], "--set=time.end=0"]
    file = sawsim.folder / "parts.vtkhdf"
    figures = json.loads(sawsim("partition", *case, "--ranks=3", "--out", file, "--json").stdout)
    assert figures["imbalance"] < 0.05
    with h5py.File(file, "r+") as stored:
        stored[RANK][:] = np.minimum(stored[RANK][:], 1) + 1
    shown = volume_by_rank(file)
    assert shown[0] == 0 and shown[2] > 1.5 * shown[1]

    sawsim("run", *case, "--partition", file, "--out=out", ranks=3)
    np.testing.assert_allclose(volume_by_rank(sawsim.folder / "out" / "fields.vtkhdf"), shown, rtol=1e-6)


def test_a_partition_with_a_gap_or_of_a_later_format_is_refused(sawsim):
    case = [CASES / "gate.toml", "--set=mesh.size=4e-7"]
    file = sawsim.folder / "parts.vtkhdf"
    sawsim("partition", *case, "--ranks=1", "--out", file)
    with h5py.File(file, "r+") as stored:
        stored["bricks"][1] -= 1
    assert "each cell" in sawsim("run", *case, "--partition", file, status=2).stderr
    with h5py.File(file, "r+") as stored:
        stored.attrs["partition_format"] = 2
    assert "format 2" in sawsim("run", *case, "--partition", file, status=2).stderr
