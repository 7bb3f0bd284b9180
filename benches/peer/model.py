"""The mesh and its assembled matrices."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import ufl
from dolfinx import fem, geometry
from dolfinx import mesh as dmesh
from mpi4py import MPI
from petsc4py import PETSc
from scipy.spatial import cKDTree

import casefile
from casefile import si
from linear import COMM, merged, offset, sparse

warnings.filterwarnings("ignore", "Number of integration points")

Cells = tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]
Form = Any
Term = Callable[[casefile.Material], Form]


def block_cells(case: dict) -> Cells:
    """Points, bricks and the block of each brick."""
    lines = casefile.grid_lines(case)
    points = np.stack(np.meshgrid(*lines, indexing="ij"), -1)
    ids = np.arange(points[..., 0].size).reshape(points.shape[:3])
    nx, ny, nz = (len(line) - 1 for line in lines)
    cells = np.stack(
        [ids[i : nx + i, j : ny + j, k : nz + k].ravel() for k in (0, 1) for j in (0, 1) for i in (0, 1)], 1
    )
    points = points.reshape(-1, 3)
    centres, owner = (points[cells[:, 0]] + points[cells[:, 7]]) / 2, np.full(len(cells), -1)
    for index, block in enumerate(case["block"]):
        owner[in_box(centres, block, 0.0)] = index
    return points, cells[owner >= 0], owner[owner >= 0], {}


def gmsh_cells(case: dict, folder: Path) -> Cells:
    """Points, first-order cells, the region of each cell, and the points of each physical group."""
    file = meshio.read(folder / case["mesh"]["file"])
    points = file.points * si("1 " + case["mesh"].get("unit", "m"))
    kind = "hexahedron" if "hexahedron" in file.cells_dict else "tetra"
    cells = file.cells_dict[kind][:, [0, 1, 3, 2, 4, 5, 7, 6] if kind == "hexahedron" else [0, 1, 2, 3]]
    owner = np.full(len(cells), -1)
    for index, region in enumerate(case["region"]):
        owner[file.cell_sets_dict[region["name"]][kind]] = index
    groups = {
        name: points[np.unique(np.concatenate([file.cells_dict[k][i].ravel() for k, i in sets.items()]))]
        for name, sets in file.cell_sets_dict.items()
        if not name.startswith("gmsh:")
    }
    return points, cells, owner, groups


def in_box(x: np.ndarray, box: dict, tolerance: float) -> np.ndarray:
    inside = np.ones(len(x), bool)
    for d, axis in enumerate("xyz"):
        if axis in box:
            lo, hi = map(si, box[axis] if isinstance(box[axis], list) else [box[axis]] * 2)
            inside &= (x[:, d] >= lo - tolerance) & (x[:, d] <= hi + tolerance)
    return inside


def contains(grid: dmesh.Mesh, cell: int, at: np.ndarray) -> bool:
    corners = grid.geometry.x[grid.geometry.dofmap.links(cell)]
    local = grid.geometry.cmap.pull_back(at, corners)
    return local.min() > -1e-9 and (local.max() if len(corners) == 8 else local.sum()) < 1 + 1e-9


class Model:
    """K, L, P, the lumped mass and the probe weights, in SI units, periodic nodes merged."""

    def __init__(self, case: dict, folder: Path) -> None:
        self.case = case
        points, cells, owner, self.groups = gmsh_cells(case, folder) if "file" in case["mesh"] else block_cells(case)
        used, cells = np.unique(cells, return_inverse=True)
        points, cells = points[used], cells.reshape(len(owner), -1)
        self.elements, self.lo, self.hi = len(cells), points.min(0), points.max(0)
        scale = (self.hi - self.lo).max()
        self.tolerance = 1e-8 * scale
        shape = ufl.hexahedron if cells.shape[1] == 8 else ufl.tetrahedron
        mine = slice(None) if COMM.rank == 0 else slice(0)
        grid = dmesh.create_mesh(
            COMM,
            cells[mine].astype(np.int64),
            points[mine] / scale,
            ufl.Mesh(ufl.VectorElement("Lagrange", shape, 1)),
            dmesh.GhostMode.none,
        )
        local = np.arange(grid.topology.index_map(3).size_local, dtype=np.int32)
        tags = dmesh.meshtags(
            grid, 3, local, owner[np.array(grid.topology.original_cell_index)[local]].astype(np.int32)
        )
        order = case["mesh"].get("order", 1)
        rule = (
            {"quadrature_degree": 2} if order == 1 else {"quadrature_rule": "GLL", "quadrature_degree": 2 * order - 2}
        )
        dx = ufl.Measure("dx", domain=grid, subdomain_data=tags, metadata=rule)
        V, S = fem.VectorFunctionSpace(grid, ("Lagrange", order)), fem.FunctionSpace(grid, ("Lagrange", order))
        u, v, p, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TrialFunction(S), ufl.TestFunction(S)

        def strain(w: Form) -> Form:
            return ufl.as_vector([w[i].dx(j) + w[j].dx(i) if i != j else w[i].dx(i) for i, j in casefile.VOIGT])

        regions = case.get("block") or case["region"]
        materials = [casefile.material_of(region, case) for region in regions]

        def over_regions(term: Term) -> Form:
            return fem.form(sum((term(m) * dx(i) for i, m in enumerate(materials) if i), term(materials[0]) * dx(0)))

        def matrix(term: Term) -> PETSc.Mat:
            assembled = fem.petsc.assemble_matrix(over_regions(term))
            assembled.assemble()
            return assembled

        def vector(term: Term) -> PETSc.Vec:
            assembled = fem.petsc.assemble_vector(over_regions(term))
            assembled.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
            return assembled

        def constant(value: np.ndarray | float) -> Form:
            return fem.Constant(grid, np.asarray(value, float))

        self.K = matrix(lambda m: ufl.dot(constant(scale * m.c) * strain(u), strain(v)))
        self.L = matrix(lambda m: ufl.dot(constant(scale * m.e) * strain(u), ufl.grad(q)))
        self.P = matrix(lambda m: ufl.dot(constant(scale * m.eps) * ufl.grad(p), ufl.grad(q)))
        self.mass = vector(lambda m: constant(scale**3 * m.density) * q)
        self.volume = vector(lambda m: constant(scale**3) * q)
        owned = S.dofmap.index_map.size_local
        self.x = S.tabulate_dof_coordinates()[:owned] * scale
        assert np.allclose(V.tabulate_dof_coordinates()[:owned] * scale, self.x, rtol=0, atol=self.tolerance)
        self.probes = self.probe_weights(grid, S, scale)
        self.images = [self.x]
        if case["mesh"].get("periodic"):
            self.merge_periodic_nodes()

    def probe_weights(self, grid: dmesh.Mesh, space: fem.FunctionSpace, scale: float) -> PETSc.Mat:
        tree, unit, triplets = geometry.BoundingBoxTree(grid, 3, padding=1e-9), fem.Function(space), []
        for index, probe in enumerate(self.case["probe"]):
            at = np.array([[si(x) / scale for x in probe["at"]]])
            found = np.array(
                [c for c in geometry.compute_collisions(tree, at).links(0) if contains(grid, c, at)], np.int32
            )
            holder = COMM.allreduce(COMM.rank if len(found) else -1, MPI.MAX)
            assert holder >= 0, f"probe {probe['name']} is outside the mesh"
            if holder == COMM.rank:
                dofs = space.dofmap.cell_dofs(found[0])
                for dof, column in zip(dofs, space.dofmap.index_map.local_to_global(dofs), strict=True):
                    unit.x.array[dof] = 1
                    triplets.append((index, column, unit.eval(at, found[:1])[0]))
                    unit.x.array[dof] = 0
        rows = len(self.case["probe"]) if COMM.rank == 0 else 0
        return sparse(rows, len(self.x), *np.array(triplets).reshape(-1, 3).T)

    def merge_periodic_nodes(self) -> None:
        image = self.x.copy()
        for d in map("xyz".index, self.case["mesh"]["periodic"]):
            image[image[:, d] > self.hi[d] - self.tolerance, d] = self.lo[d]
        kept = (image == self.x).all(1)
        distance, target = cKDTree(np.concatenate(COMM.allgather(self.x[kept]))).query(image)
        assert distance.max() < self.tolerance, "the periodic faces do not match"
        rows, n = offset(len(image)) + np.arange(len(image)), int(kept.sum())
        T = sparse(len(rows), n, rows, target, np.ones(len(rows)))
        T3 = sparse(
            3 * len(rows), 3 * n, 3 * rows[:, None] + range(3), 3 * target[:, None] + range(3), np.ones(3 * len(rows))
        )
        self.K, self.L, self.P = merged(T3, self.K, T3), merged(T, self.L, T3), merged(T, self.P, T)
        self.probes = self.probes.matMult(T)
        for name in ("mass", "volume"):
            summed = T.createVecRight()
            T.multTranspose(getattr(self, name), summed)
            setattr(self, name, summed)
        self.x = self.x[kept]
        self.images = [self.x]
        for d in map("xyz".index, self.case["mesh"]["periodic"]):
            shift = np.eye(3)[d] * (self.hi[d] - self.lo[d])
            self.images += [x + shift * (x[:, d : d + 1] < self.lo[d] + self.tolerance) for x in self.images]

    def select(self, on: Any) -> np.ndarray:
        """The mask of the owned nodes that a selector names."""
        if isinstance(on, list):
            return np.any([self.select(part) for part in on], 0)
        if isinstance(on, str) and on in self.groups:
            return cKDTree(self.groups[on]).query(self.x)[0] < self.tolerance
        if isinstance(on, str):
            faces = {
                a + end: {a: limit[d]}
                for d, a in enumerate("xyz")
                for end, limit in (("min", self.lo), ("max", self.hi))
            }
            on = (faces | {block["name"]: block for block in self.case.get("block", [])})[on]
        return np.any([in_box(x, on, self.tolerance) for x in self.images], 0)
