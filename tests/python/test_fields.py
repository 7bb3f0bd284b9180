"""fields.vtkhdf, as VTK's own reader sees it."""

import os
import pty
import subprocess

import h5py
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersTensor import vtkTensorPrincipalInvariants
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

from conftest import BINARY, CASES, LAUNCHER, TIME_OUT_SECONDS, launch_environment, read_csv


def snapshots(folder):
    """Each time in the file, with the grid at that time."""
    reader = vtkHDFReader()
    reader.SetFileName(str(folder / "fields.vtkhdf"))
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        yield time, reader.GetOutputDataObject(0)


def assert_agrees_with_probe(folder, name, at):
    """The probe stands on a node. Returns the levels of the snapshots."""
    probes = read_csv(folder / "probes.csv")
    levels = []
    for time, grid in snapshots(folder):
        levels.append(round(time / probes["t"][1]))
        node = np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()) - at, axis=1).argmin()
        data = grid.GetPointData()
        values = [*data.GetArray("displacement").GetTuple(node), data.GetArray("potential").GetValue(node)]
        for part, value in zip(["ux", "uy", "uz", "phi"], values, strict=True):
            column = probes[f"{name}.{part}"]
            assert abs(value - column[levels[-1]]) <= 1e-10 * abs(column).max()
    assert np.ptp(probes[f"{name}.uz"][levels]) > 1e-3 * abs(probes[f"{name}.uz"]).max()
    return levels


@pytest.mark.parametrize(("order", "ranks", "step"), [(1, 1, 2e-8), (1, 5, 2e-8), (3, 2, 4e-9)])
def test_vtk_sees_every_snapshot_and_agrees_with_the_probes(sawsim, order, ranks, step):
    at = [2e-3, 1e-3, 3.25e-3]
    drive = "electrode.top.voltage={ shape = 'sine', amplitude = 1, frequency = 1e6 }"
    settings = [f"mesh.order={order}", f"time.step={step}", f"time.end={45 * step}", f"probe.tip.at={at}", drive]
    folder = sawsim.run(CASES / "actuator.toml", ranks=ranks, settings=settings)
    assert assert_agrees_with_probe(folder, "tip", at) == list(range(0, 46, 5))

    _, grid = list(snapshots(folder))[-1]
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    cells = sizes.GetOutput().GetCellData()
    volume, material, rank = (vtk_to_numpy(cells.GetArray(name)) for name in ["Volume", "material", "rank"])
    assert len(volume) == 336 * order**3
    assert volume.min() > 0
    assert np.bincount(material, volume) == pytest.approx([3e-9, 2.25e-9], rel=1e-9, abs=0)
    assert set(rank) == set(range(ranks))


def test_the_layout_does_not_depend_on_the_partition(sawsim):
    settings = ["time.end=0", "mesh.order=2", "mesh.size=0.5mm", "time.step=1ns"]
    folders = [sawsim.run(CASES / "actuator.toml", f"on-{ranks}", ranks=ranks, settings=settings) for ranks in [1, 3]]
    with h5py.File(folders[0] / "fields.vtkhdf") as alone, h5py.File(folders[1] / "fields.vtkhdf") as shared:
        for name in ["Points", "Connectivity", "Offsets", "Types", "CellData/material"]:
            assert np.array_equal(alone["VTKHDF"][name], shared["VTKHDF"][name])


def test_a_stopped_run_and_an_extended_one_open_with_the_snapshots_that_they_have(sawsim):
    at = [2e-3, 1e-3, 3.25e-3]
    command = [
        CASES / "actuator.toml",
        "--out=out",
        "--resume",
        f"--set=probe.tip.at={at}",
        "--set=output.snapshots=101",
    ]
    sawsim(*command, "--set=time.end=2us", "--max-time=1ms", ranks=2, status=75)
    assert [time for time, _ in snapshots(sawsim.folder / "out")] == [0, 2e-8]
    sawsim(*command, "--set=time.end=3us", ranks=3)
    assert assert_agrees_with_probe(sawsim.folder / "out", "tip", at) == list(range(151))


def test_vtk_finds_the_principal_strains_and_stresses(sawsim):
    gradient = 1e-3 * np.array([[1, 2, 7], [0, -3, 4], [-1, 1, 5]])
    formulas = [f"u{axis} = '{a}*x + {b}*y + {c}*z'" for axis, (a, b, c) in zip("xyz", gradient, strict=True)]
    (sawsim.folder / "cube.toml").write_text(f"""
        mesh.size = 1e-6
        time.end = 0
        block = [{{ material = "Al", x = [0, 1e-6], y = [0, 1e-6], z = [0, 1e-6] }}]
        initial = {{ {", ".join(formulas)} }}
        output = {{ snapshots = 1, fields = ["strain", "stress"] }}
    """)
    reader = vtkHDFReader()
    reader.SetFileName(str(sawsim.run("cube.toml") / "fields.vtkhdf"))
    principal = vtkTensorPrincipalInvariants()
    principal.SetInputConnection(reader.GetOutputPort())
    for name in ["strain", "stress"]:
        principal.GetPointDataArraySelection().EnableArray(name)
    principal.Update()
    data = principal.GetOutput().GetPointData()

    strains, directions = np.linalg.eigh((gradient + gradient.T) / 2)
    assert [data.GetArray(f"strain - Sigma {number}").GetValue(0) for number in [3, 2, 1]] == pytest.approx(strains)
    # In an isotropic solid the two have the same axes.
    for name in ["strain", "stress"]:
        direction = np.array(data.GetArray(f"{name} - Sigma 1 (Vector)").GetTuple(0))
        assert abs(direction @ directions[:, 2]) == pytest.approx(np.linalg.norm(direction))
        assert np.linalg.norm(direction) > 0


@pytest.mark.parametrize("launcher", [[], [*LAUNCHER, "-n", "2"]])
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path, launcher):
    ours, theirs = pty.openpty()
    command = [*launcher, BINARY, CASES / "actuator.toml", "--set=time.end=1"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=launch_environment(), stdin=subprocess.DEVNULL, stdout=theirs
    ) as run:
        os.close(theirs)
        shown = b""
        while b" left" not in shown:
            shown += os.read(ours, 4096)
        run.terminate()
        run.wait(TIME_OUT_SECONDS)
    assert b"\r[--------------------] step " in shown
