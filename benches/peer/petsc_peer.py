"""The same scheme on DOLFINx and PETSc: the reference for results and the peer for speed.

    .ci/packages bench
    mpirun -n 2 /usr/bin/python3 petsc_peer.py CASE.toml --out DIR [--set KEY=VALUE] [--exact]

Python only drives: assembly, products and solves run in compiled code. `--exact` uses direct
solvers (small cases); `--petsc "OPTIONS"` replaces the tuned Poisson options. For a fair race, give
it the loosest `--tolerance` that reaches the required error, and set OMP_NUM_THREADS=1.
"""

import argparse
import json
import resource
import time
from pathlib import Path

import numpy as np
from petsc4py import PETSc

import casefile
from casefile import si
from linear import COMM, blocked
from model import Model
from physics import Poisson, settle

# The fastest of BoomerAMG, GAMG, Schwarz with ICC, and MUMPS on gate.toml.
TUNED = (
    "-pc_type gamg -mg_levels_ksp_type richardson -mg_levels_pc_type sor -mg_levels_ksp_max_it 1"
    " -ksp_norm_type unpreconditioned"
)
DIRECT = "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 200"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--petsc", default=TUNED)
    parser.add_argument("--tolerance", type=float, default=1e-6)
    args = parser.parse_args()
    case, marks = casefile.load(args.case, args.set), [time.perf_counter()]
    model = Model(case, args.case.parent)
    poisson = Poisson(model, DIRECT if args.exact else f"{args.petsc} -ksp_rtol {args.tolerance}")
    coupled = case.get("physics", {}).get("coupling", "full") == "full"
    dt = si(case["time"]["step"])
    steps = int(np.ceil(si(case["time"]["end"]) / dt - 1e-6))
    mass = np.repeat(model.mass.array_r, 3)
    fixed, drives = mass == 0, []
    for condition in case.get("displacement", []):
        nodes = np.flatnonzero(model.select(condition["on"]) & (model.mass.array_r > 0))
        for d, component in enumerate(("ux", "uy", "uz")):
            if component in condition:
                drives.append((3 * nodes + d, casefile.signal(condition[component])))
                fixed[3 * nodes + d] = True
    factor, (u, force), phi = model.K.createVecRight(), model.K.createVecs(), model.P.createVecRight()
    factor.array[:] = np.divide(-dt * dt, mass, out=np.zeros_like(mass), where=~fixed)

    def impose(w: PETSc.Vec, t: float) -> None:
        for dofs, drive in drives:
            w.array[dofs] = drive(t)

    for d, component in enumerate(("ux", "uy", "uz")):
        u.array[d::3] = casefile.formula(case.get("initial", {}).get(component, "0"), model.x) * (mass[::3] > 0)
    impose(u, 0.0)
    marks.append(time.perf_counter())
    if "initial" not in case:
        settle(
            model,
            poisson,
            u,
            fixed,
            coupled,
            DIRECT.replace("preonly", "cg") + " -ksp_rtol 1e-13"
            if args.exact
            else f"-pc_type gamg -ksp_rtol {100 * args.tolerance}",
        )
    static = time.perf_counter() - marks[-1]
    model.K = blocked(model.K)
    marks.append(time.perf_counter())
    previous, scalar, sample = u.copy(), phi.duplicate(), model.probes.createVecLeft()
    probes, electrodes, poisson.iterations = [], [], []
    for level in range(steps + 1):
        poisson.solve(u, level * dt, phi)
        values = []
        for d in range(4):
            scalar.array[:] = u.array_r[d::3] if d < 3 else phi.array_r
            model.probes.mult(scalar, sample)
            values.append(sample.array_r.copy())
        probes.append([level * dt, *np.array(values).T.ravel()])
        electrodes.append([level * dt, *poisson.readings(phi)])
        model.K.mult(u, force)
        if coupled:
            model.L.multTransposeAdd(phi, force, force)
        force.pointwiseMult(force, factor)
        previous.axpby(2.0, -1.0, u)
        previous.axpy(1.0 if level else 0.5, force)
        u, previous = previous, u
        impose(u, (level + 1) * dt)
    marks.append(time.perf_counter())
    memory = COMM.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
    if COMM.rank == 0:
        args.out.mkdir(parents=True, exist_ok=True)
        for name, rows, header in (
            ("probes", probes, [f"{p['name']}.{f}" for p in case["probe"] for f in ("ux", "uy", "uz", "phi")]),
            ("electrodes", electrodes, [f"{e[0]}.{f}" for e in poisson.electrodes for f in ("voltage", "charge")]),
        ):
            if header:
                np.savetxt(args.out / f"{name}.csv", rows, "%.10e", ",", header=",".join(["t"] + header), comments="")
        summary = {
            "ranks": COMM.size,
            "nodes": model.P.getSize()[0],
            "elements": model.elements,
            "steps": steps,
            "dt": dt,
            "seconds": {
                "setup": marks[2] - marks[0] - static,
                "static": static,
                "stepping": marks[3] - marks[2],
                "total": marks[3] - marks[0],
            },
            "poisson": {
                "mean_iterations": float(np.mean(poisson.iterations)),
                "max_iterations": max(poisson.iterations),
            },
            "peak_memory_bytes": {"max": max(memory), "sum": sum(memory)},
        }
        (args.out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")


if __name__ == "__main__":
    main()
