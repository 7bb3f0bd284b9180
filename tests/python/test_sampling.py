"""Planes, lines and derived fields, as h5py and xarray read them."""

import h5py
import numpy as np
import pytest
import xarray

from conftest import CASES, read_csv

# The plane and the line both pass through both probes.
SAMPLINGS = """
[[probe]]
name = "inside"
at = ["3.9 um", "0.2 um", "-0.3 um"]

[[probe]]
name = "top"
at = ["4.8 um", "0.2 um", 0]

[[plane]]
name = "cut"
y = "0.2 um"
x = ["3 um", "6 um"]
z = ["-0.6 um", "0.3 um"]
points = [31, 10]
fields = ["potential", "displacement", "electric_field", "strain", "stress"]
interval = "30 ps"
frequency = "4 GHz"
settle = "0.1 ns"

[[line]]
name = "slant"
from = ["3 um", "0.2 um", "-0.6 um"]
to = ["4.8 um", "0.2 um", 0]
points = 7
fields = ["potential", "displacement"]
interval = "3 ps"
frequency = "4 GHz"
settle = "0.1 ns"
"""
SHORT = [
    "time.end=0.45 ns",
    "solver.tolerance=1e-12",
    "output.snapshots=2",
    "output.fields=['stress', 'electric_field']",
]

# ZnO, along its own axes.
C11 = 210e9
C12 = 121e9
C13 = 105e9
C33 = 211e9
E31 = -0.57
E33 = 1.32
EPS33 = 10.2 * 8.8541878128e-12
DENSITY = 5680
PLATE = f"""
time.end = 0
solver.tolerance = 1e-12
output = {{ snapshots = 1, fields = ["electric_field", "strain", "stress"] }}
block = [{{ name = "plate", material = "own", x = [0, 2e-3], y = [0, 1e-3], z = [0, 3e-3] }}]
plane = [{{ name = "cut", y = 0.3e-3, points = [5, 13], fields = ["electric_field", "strain", "stress"] }}]

[material.own]
density = {DENSITY}
c = [[{C11}, {C12}, {C13}, 0, 0, 0], [{C12}, {C11}, {C13}, 0, 0, 0], [{C13}, {C13}, {C33}, 0, 0, 0],
     [0, 0, 0, 42e9, 0, 0], [0, 0, 0, 0, 42e9, 0], [0, 0, 0, 0, 0, 44.5e9]]
e = [[0, 0, 0, 0, -0.48, 0], [0, 0, 0, -0.48, 0, 0], [{E31}, {E31}, {E33}, 0, 0, 0]]
eps = [[8.55, 0, 0], [0, 8.55, 0], [0, 0, 10.2]]
"""


def write_case(sawsim, text):
    (sawsim.folder / "case.toml").write_text(text)
    return "case.toml"


def delay_line(sawsim):
    return write_case(sawsim, (CASES / "delay-line.toml").read_text() + SAMPLINGS)


def assert_close(got, wanted, tolerance):
    """Against the largest value, and with NaN in the same places."""
    scale = np.nanmax(np.abs(wanted))
    assert scale > 0
    np.testing.assert_allclose(got, np.broadcast_to(wanted, np.shape(got)), rtol=0, atol=tolerance * scale)


def assert_equals_probes(out):
    probes = read_csv(out / "probes.csv")
    with h5py.File(out / "plane-cut.h5") as plane, h5py.File(out / "line-slant.h5") as line:
        np.testing.assert_allclose(line["t"], probes["t"], rtol=1e-14)
        np.testing.assert_allclose(plane["t"], probes["t"][::10], rtol=1e-14)
        for name, on_plane, on_line in [("inside", (3, 9), 3), ("top", (6, 18), 6)]:
            displacement = np.column_stack([probes[f"{name}.u{axis}"] for axis in "xyz"])
            for field, values in [("potential", probes[f"{name}.phi"]), ("displacement", displacement)]:
                assert_close(line[field][:, on_line], values, 1e-12)
                assert_close(plane[field][:, *on_plane], values[::10], 1e-12)

        settled = probes["t"] >= 1e-10
        phase = 2 * np.pi * 4e9 * probes["t"][settled]
        basis = np.column_stack([np.cos(phase), -np.sin(phase), np.ones_like(phase)])
        fitted = np.linalg.lstsq(basis, probes["inside.phi"][settled], rcond=None)[0]
        assert_close([plane[f"potential_amplitude_{part}"][3, 9] for part in ["real", "imag"]], fitted[:2], 1e-10)


def assert_same_files(out, reference):
    for name in ["plane-cut.h5", "line-slant.h5"]:
        with h5py.File(out / name) as got, h5py.File(reference / name) as wanted:
            for key in wanted.keys() - {"component", "voigt"}:
                assert got[key].shape == wanted[key].shape, key
                assert_close(got[key][()], wanted[key][()], 1e-7)


def test_planes_and_lines_equal_the_probes_on_any_ranks_and_across_a_restart(sawsim):
    case = delay_line(sawsim)
    alone, shared = (sawsim.run(case, f"on-{ranks}", ranks=ranks, settings=SHORT) for ranks in [1, 5])

    # The last checkpoint goes, so the files hold frames that the resumed run must drop and make again.
    resumed = sawsim.run(case, "resumed", ranks=2, settings=[*SHORT, "time.end=0.36 ns", "checkpoint.steps=64"])
    max(resumed.glob("checkpoint-*.h5"), key=lambda path: int(path.stem.split("-")[1])).unlink()
    finished = sawsim("run", case, "--out=resumed", "--resume", *(f"--set={setting}" for setting in SHORT), ranks=3)
    assert "step 64" in finished.stdout

    for out in [alone, shared, resumed]:
        assert_equals_probes(out)
        assert_same_files(out, alone)
    with h5py.File(alone / "fields.vtkhdf") as one, h5py.File(shared / "fields.vtkhdf") as five:
        for field in ["stress", "electric_field"]:
            assert_close(five[f"VTKHDF/PointData/{field}"][()], one[f"VTKHDF/PointData/{field}"][()], 1e-7)


def test_xarray_sees_axes_and_units_and_vacuum_has_no_stress(sawsim):
    out = sawsim.run(delay_line(sawsim), settings=SHORT)
    with xarray.open_dataset(out / "plane-cut.h5") as plane, xarray.open_dataset(out / "line-slant.h5") as line:
        assert plane.stress.dims == ("t", "z", "x", "voigt")
        assert line.displacement.dims == ("t", "distance", "component")
        assert [plane[name].units for name in ["t", "x", "potential", "stress"]] == ["s", "m", "V", "Pa"]
        assert float(plane.potential.y) == pytest.approx(0.2e-6)
        assert float(line.potential.x[3]) == pytest.approx(3.9e-6)
        column = plane.isel(t=-1).sel(x=5e-6, method="nearest")
        assert (column.stress.sel(voigt="zz").isnull() == (column.z > 1e-12)).all()
        assert column.electric_field.notnull().all()


def derived_fields(out):
    """From the plane and from the snapshot: the height of each point, and the field, strain and stress there."""
    fields = ["electric_field", "strain", "stress"]
    with h5py.File(out / "plane-cut.h5") as plane:
        yield (
            np.repeat(plane["z"], len(plane["x"])),
            *(plane[name][0].reshape(-1, plane[name].shape[-1]) for name in fields),
        )
    with h5py.File(out / "fields.vtkhdf") as file:
        electric_field, strain, stress = (file[f"VTKHDF/PointData/{name}"][()] for name in fields)
        voigt = [0, 1, 2, 4, 5, 3]
        yield file["VTKHDF/Points"][:, 2], electric_field, strain[:, voigt] * [1, 1, 1, 2, 2, 2], stress[:, voigt]


def test_a_pulled_capacitor_has_the_exact_stress_and_field(sawsim):
    loads = """
        mesh.size = 1e-3
        traction = [{ on = "zmax", tz = 1e6 }, { on = "zmin", tz = -1e6 }]
        electrode = [{ name = "top", on = "zmax", voltage = 600 }, { name = "bottom", on = "zmin", voltage = 0 }]
    """
    field = -600 / 3e-3
    stiffness = [[C11, C12, C13], [C12, C11, C13], [C13, C13, C33]]
    stretches = np.linalg.solve(stiffness, np.array([0, 0, 1e6]) + field * np.array([E31, E31, E33]))
    for _, electric_field, strain, stress in derived_fields(sawsim.run(write_case(sawsim, loads + PLATE), ranks=2)):
        assert_close(electric_field, [0, 0, field], 1e-8)
        assert_close(strain, [*stretches, 0, 0, 0], 1e-8)
        assert_close(stress, [0, 0, 1e6, 0, 0, 0], 1e-8)


def test_a_column_under_its_weight_has_the_exact_stress_and_field(sawsim):
    loads = """
        mesh = { size = 1e-3, order = 2, periodic = ["x", "y"] }
        displacement = [{ on = "zmin", ux = 0, uy = 0, uz = 0 }]
        body_force = [{ on = "plate", bx = 3, bz = -10 }]
    """
    for z, electric_field, _, stress in derived_fields(sawsim.run(write_case(sawsim, loads + PLATE), ranks=3)):
        # There is no free charge, so D = e S + eps E is zero.
        load = DENSITY * (3e-3 - z)
        stretch = -10 * load / (C33 + E33**2 / EPS33)
        assert_close(stress[:, [2, 4]], np.outer(load, [-10, 3]), 1e-8)
        assert_close(electric_field[:, 2], -E33 * stretch / EPS33, 1e-8)
        assert_close(stress[:, 0], (C13 + E31 * E33 / EPS33) * stretch, 1e-8)


def test_distorted_cells_give_a_uniform_strain_exactly(sawsim):
    initial = "initial={ ux = '1e-3*x + 2e-3*y', uy = '3e-3*z', uz = '4e-3*x - 5e-3*z' }"
    plane = "plane=[{ name = 'cut', y = '2.5 um', points = [23, 17], fields = ['strain'] }]"
    out = sawsim.run(CASES / "round-gate.toml", ranks=3, settings=["time.end=0", "displacement=[]", initial, plane])
    with h5py.File(out / "plane-cut.h5") as file:
        strain = file["strain"][0].reshape(-1, 6)
    inside = np.isfinite(strain[:, 0])
    assert inside.mean() > 0.8
    assert_close(strain[inside], 1e-3 * np.array([1, 0, -5, 3, 4, 2]), 1e-9)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("plane.cut.y=0.2", "this plane reaches outside the mesh"),
        ("line.slant.to=['13 um', 0, 0]", "the mesh spans x = 0 m to 12 um"),
        ("plane.cut.frequency=200 GHz", "the time step is too long"),
        ("plane.cut.settle=2.3 ns", "the run is too short"),
    ],
)
def test_bad_samplings_are_refused(sawsim, setting, cause):
    finished = sawsim("run", delay_line(sawsim), "--out=out", f"--set={setting}", ranks=2, status=2)
    assert finished.stderr.count("error:") == 1
    assert cause in finished.stderr
    assert not (sawsim.folder / "out").exists()
