"""Counts, which do not depend on the machine: CG iterations."""

from collections.abc import Iterator
from pathlib import Path

from harness import GATE, NO_SNAPSHOTS, NO_STATIC_START, OPEN_DEVICE, Bench, Figure


def first_iterations(bench: Bench, case: Path, settings: list[str], ranks: int) -> int:
    """From zero to 1e-8."""
    one_solve = ["time.end=0", "solver.tolerance=1e-8", NO_STATIC_START, NO_SNAPSHOTS]
    return bench.run(case, [*one_solve, *settings], ranks).summary["poisson"]["first_iterations"]


def rank_counts(bench: Bench) -> list[int]:
    return [1, 3] if bench.small else [1, 2, 7, 16, 64]


def iterations(bench: Bench) -> Iterator[Figure]:
    """CG iterations on the gate device, on 1 to 64 ranks"""
    counts = []
    for ranks in rank_counts(bench):
        counts.append(first_iterations(bench, GATE, [bench.size(1e-7)], ranks))
        yield Figure(f"iterations on {ranks} ranks", counts[-1], at_most=10)
    yield Figure("the most, over those on one rank", max(counts) / counts[0], at_most=1.5)


def iterations_order_4(bench: Bench) -> Iterator[Figure]:
    """CG iterations at order 4, with vacuum over LiNbO3 and cells 10 times as wide as thick, on 1 to 64 ranks"""
    settings = ["mesh.size=[4e-6, 4e-6, 4e-7]"] if bench.small else []
    for ranks in rank_counts(bench):
        yield Figure(f"iterations on {ranks} ranks", first_iterations(bench, OPEN_DEVICE, settings, ranks), at_most=12)


def iterations_gmsh(bench: Bench) -> Iterator[Figure]:
    """CG iterations on a Gmsh mesh of 500,000 nodes, on 1 to 64 ranks"""
    case, settings = bench.large_round_gate()
    for ranks in rank_counts(bench):
        count = first_iterations(bench, case, [*settings, "electrode.gate.voltage=1"], ranks)
        yield Figure(f"iterations on {ranks} ranks", count, at_most=12)


def iterations_weak(bench: Bench) -> Iterator[Figure]:
    """CG iterations on the gate device with 65,000 nodes a rank, on 1 to 64 ranks"""
    counts = []
    for side in (1, 2) if bench.small else (1, 2, 3, 4):
        counts.append(first_iterations(bench, GATE, [bench.size(2e-7 / side), "time.step=1e-12"], side**3))
        yield Figure(f"iterations on {side**3} ranks", counts[-1])
    yield Figure("the most, in % more than on one rank", 100 * (max(counts) / counts[0] - 1), at_most=30)


def iterations_overlap(bench: Bench) -> Iterator[Figure]:
    """CG iterations on the gate device on 16 ranks, with each overlap"""
    for overlap in range(4):
        settings = [bench.size(1e-7), f"solver.overlap={overlap}"]
        count = first_iterations(bench, GATE, settings, 3 if bench.small else 16)
        yield Figure(f"iterations with {overlap} layers", count)
