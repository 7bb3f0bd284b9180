"""What a step sends, and what Schwarz pays in time for sending so little."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from harness import DRIVEN, FROM_REST, GATE, MPIRUN, NO_SNAPSHOTS, OPEN_DEVICE, Bench, Figure


def cases(bench: Bench, *gate_sizes: float) -> dict[str, tuple[Path, list[str]]]:
    gates = {f"gate at {size * 1e9:.0f} nm": (GATE, [bench.size(size)]) for size in gate_sizes}
    return {"driven": (DRIVEN, [bench.size(1.1e-7)]), **gates}


def sent_by_each_rank(bench: Bench, case: Path, settings: list[str], ranks: int) -> tuple[list[int], dict]:
    """The messages of a whole run as Open MPI counts them, those inside reductions too, and the run's summary."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"": "ob1,monitoring", "_monitoring_enable": "2", "_monitoring_enable_output": "3"}
        options["_monitoring_filename"] = f"{folder}/sent"
        launcher = [*MPIRUN, *(word for key, value in options.items() for word in ("--mca", f"pml{key}", value))]
        summary = bench.run(case, [*settings, NO_SNAPSHOTS], ranks, launcher=launcher).summary
        counts = []
        for rank in range(ranks):
            rows = [line.split("\t") for line in Path(f"{folder}/sent.{rank}.prof").read_text().splitlines()]
            # E is for the program's own messages, and I for those inside collective calls.
            counts.append(sum(int(row[4].split()[0]) for row in rows if row[0] in ("E", "I")))
    return counts, summary


def busiest_rank(bench: Bench, case: Path, settings: list[str], ranks: int) -> tuple[float, dict]:
    """Its messages in a mean step, as the difference from a run of no steps, and the run's `per_step`."""
    at_start, _ = sent_by_each_rank(bench, case, [*settings, "time.end=0"], ranks)
    in_all, summary = sent_by_each_rank(bench, case, settings, ranks)
    return max(b - a for a, b in zip(at_start, in_all, strict=True)) / summary["steps"], summary["per_step"]


def messages(bench: Bench) -> Iterator[Figure]:
    """Reductions, exchanges and the busiest rank's messages in a step, against the release, on 8 to 64 ranks"""
    for name, (case, settings) in cases(bench, 2e-7).items():
        for ranks in (3,) if bench.small else (8, 16, 32, 64):
            ours, per_step = busiest_rank(bench, case, settings, ranks)
            released, _ = busiest_rank(bench.release(), case, settings, ranks)
            yield Figure(f"{name}, {ranks} ranks: reductions", per_step["reductions"], at_most=4)
            yield Figure(f"{name}, {ranks} ranks: exchanges", per_step["exchanges"], at_most=8)
            yield Figure(f"{name}, {ranks} ranks: the busiest rank's messages", ours)
            yield Figure(f"{name}, {ranks} ranks: those over the release's", ours / released, at_most=0.6)


def schwarz_time(bench: Bench) -> Iterator[Figure]:
    """The time of stepping with Schwarz over that with multigrid, on 2 ranks"""
    round_gate, mesh = bench.round_gate(1 if bench.small else 3)
    order_4 = (OPEN_DEVICE, ["mesh.size=[4e-6, 4e-6, 4e-7]"] if bench.small else ["mesh.size=[1e-6, 1e-6, 2e-7]"])
    for name, (case, settings) in {**cases(bench, 2e-7, 1e-7), "Gmsh": (round_gate, mesh), "order 4": order_4}.items():
        seconds: dict[str, list[float]] = {"schwarz": [], "multigrid": []}
        for turn in range(bench.rounds):
            # Each goes first in turn, since a shared machine's speed drifts.
            for kind in sorted(seconds, reverse=turn % 2 == 1):
                chosen = [*settings, NO_SNAPSHOTS, FROM_REST, f"solver.preconditioner={kind}"]
                seconds[kind].append(bench.run(case, chosen).seconds_per_step())
        yield Figure(name, geometric_mean(seconds["schwarz"]) / geometric_mean(seconds["multigrid"]), at_most=1.1)
