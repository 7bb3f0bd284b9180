"""The potential, and the static start."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

import casefile
from linear import COMM, ProjectedGuess, krylov, offset, sparse
from model import Model


class Poisson:
    """P phi = L u with driven electrodes eliminated and each floating one merged into one unknown."""

    def __init__(self, model: Model, options: str) -> None:
        self.model, self.electrodes = model, []
        self.iterations: list[int] = []
        n, column = len(model.x), np.zeros(len(model.x), int)
        masks = [(e, model.select(e["on"])) for e in model.case.get("electrode", [])]
        floating = [mask for e, mask in masks if e.get("floating")]
        free = ~np.any([np.zeros(n, bool)] + [mask for _, mask in masks], 0)
        self.singular = len(floating) == len(masks)
        if self.singular and COMM.rank == 0:
            free[np.argmax(free)] = False
        count = int(free.sum()) + (len(floating) if COMM.rank == 0 else 0)
        column[free] = offset(count) + np.arange(free.sum())
        for k, mask in enumerate(floating):
            column[mask] = COMM.bcast(int(free.sum())) + k
        unknown = np.any([free] + floating, 0)
        self.R = sparse(n, count, offset(n) + np.flatnonzero(unknown), column[unknown], np.ones(unknown.sum()))
        self.R.scale(model.P.getDiagonal().max()[1] ** -0.5)  # PETSc's pivot thresholds are absolute
        reduced = model.P.PtAP(self.R)
        self.ksp, (self.unknowns, self.rhs) = krylov(reduced, "poisson_", options), reduced.createVecs()
        self.load, self.projection = model.P.createVecLeft(), None if "preonly" in options else ProjectedGuess(reduced)
        self.ksp.setInitialGuessNonzero(bool(self.projection))
        for electrode, mask in masks:
            indicator, flux = model.P.createVecs()
            indicator.array[:] = mask
            model.P.mult(indicator, flux)
            drive = None if electrode.get("floating") else casefile.signal(electrode["voltage"])
            self.electrodes.append((electrode["name"], np.flatnonzero(mask), flux, drive))

    def solve(self, u: PETSc.Vec, t: float | None, phi: PETSc.Vec) -> None:
        """With t None, the driven electrodes are grounded."""
        self.model.L.mult(u, self.load)
        voltages = [(nodes, flux, drive(t)) for _, nodes, flux, drive in self.electrodes if drive and t is not None]
        self.load.copy(phi)
        for _, flux, voltage in voltages:
            if voltage:
                phi.axpy(-voltage, flux)
        self.R.multTranspose(phi, self.rhs)
        if self.projection:
            self.projection.guess(self.rhs, self.unknowns)
        self.ksp.solve(self.rhs, self.unknowns)
        if self.projection:
            self.projection.record(self.unknowns)
        assert self.ksp.getConvergedReason() > 0, (
            f"the Poisson solve stopped with reason {self.ksp.getConvergedReason()}"
        )
        self.iterations.append(self.ksp.getIterationNumber())
        self.R.mult(self.unknowns, phi)
        for nodes, _, voltage in voltages:
            phi.array[nodes] = voltage
        if self.singular:
            phi.shift(-phi.dot(self.model.volume) / self.model.volume.sum())

    def readings(self, phi: PETSc.Vec) -> list[float]:
        """Voltage and charge of each electrode, for the last solve."""
        return [
            value
            for _, nodes, flux, _ in self.electrodes
            for value in (
                COMM.allreduce(phi.array_r[nodes].max(initial=-np.inf), MPI.MAX),
                flux.dot(phi) - COMM.allreduce(self.load.array_r[nodes].sum()),
            )
        ]


def settle(model: Model, poisson: Poisson, u: PETSc.Vec, fixed: np.ndarray, coupled: bool, options: str) -> None:
    """Static equilibrium: CG on K + L^T P^-1 L, preconditioned on K."""
    K, phi, force, full = model.K, model.P.createVecRight(), u.duplicate(), u.duplicate()
    free = PETSc.IS().createGeneral((offset(len(fixed)) + np.flatnonzero(~fixed)).astype(PETSc.IntType), COMM)

    def internal_force(w: PETSc.Vec, t: float | None) -> PETSc.Vec:
        K.mult(w, force)
        if coupled:
            poisson.solve(w, t, phi)
            model.L.multTransposeAdd(phi, force, force)
        force.array[fixed] = 0
        return force

    rhs = -internal_force(u, 0.0)
    if rhs.norm() == 0:
        return

    class Schur:
        def mult(self, _: PETSc.Mat, w: PETSc.Vec, result: PETSc.Vec) -> None:
            w.copy(full)
            full.array[fixed] = 0
            internal_force(full, None).copy(result)

    clamped = K.copy()
    clamped.zeroRowsColumns(free.complement(*K.getOwnershipRange()), K.getDiagonal().max()[1])
    modes, x = [u.duplicate() for _ in range(6)], model.x / (model.hi - model.lo).max()
    for d in range(3):
        modes[d].array[:] = np.tile(np.eye(3)[d], len(x))
        modes[3 + d].array[:] = np.cross(np.eye(3)[d], x).ravel()
    for i, mode in enumerate(modes):
        for earlier in modes[:i]:
            mode.axpy(-mode.dot(earlier), earlier)
        mode.normalize()
    clamped.setNearNullSpace(PETSc.NullSpace().create(vectors=modes, comm=COMM))
    ksp = krylov(PETSc.Mat().createPython(K.getSizes(), Schur(), COMM).setUp(), "static_", options, clamped)
    change = u.duplicate()
    ksp.solve(rhs, change)
    assert ksp.getConvergedReason() > 0, "the static solve did not converge"
    u.array[~fixed] += change.array_r[~fixed]
