"""Races against the peer on the same mesh and 2 ranks, with both within 1e-5 of the reference."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from harness import CASES, DRIVEN, GATE, NO_SNAPSHOTS, TESTS, Bench, Figure, Result

ERROR = 1e-5
PEER_TOLERANCES = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9]


@dataclass
class Race:
    bench: Bench
    case: Path
    settings: list[str]
    # Where the search for the peer's tolerance starts.
    likely_tolerance: float = 1e-6
    reference_tolerance: float = 1e-10
    # The peer's runs in that search, by tolerance. One of them serves as its first round.
    trials: dict[float, Result] = field(default_factory=dict)

    def run_peer(self, tolerance: float) -> Result:
        return self.bench.run_peer(self.case, self.settings, tolerance, f"peer-{tolerance}")

    def reference(self) -> Result:
        """The peer at a tight tolerance. It is kept for later calls, under a hash of the case."""
        key = hashlib.sha256("\n".join([self.case.read_text(), *self.settings]).encode()).hexdigest()[:12]
        out = f"reference-{self.case.stem}-{key}"
        if not (self.bench.work / out / "summary.json").exists():
            self.bench.run_peer(self.case, self.settings, self.reference_tolerance, out)
        return Result(self.bench.work / out)

    def peer_tolerance(self, reference: Result) -> float:
        """The loosest that brings the peer within the error. It is kept beside the reference."""

        def suffices(index: int) -> bool:
            trial = self.trials[PEER_TOLERANCES[index]] = self.run_peer(PEER_TOLERANCES[index])
            return trial.error(reference) <= ERROR

        kept = reference.folder / "tolerance"
        if not kept.exists():
            index = PEER_TOLERANCES.index(self.likely_tolerance)
            if suffices(index):
                index = next((looser + 1 for looser in reversed(range(index)) if not suffices(looser)), 0)
            else:
                index = next(filter(suffices, range(index + 1, len(PEER_TOLERANCES))), -1)
            kept.write_text(str(PEER_TOLERANCES[index]))
        return float(kept.read_text())

    def rounds(self, reference: Result, tolerance: float | None) -> dict[str, list[dict]]:
        """Each solver's summaries, with their errors. The peer runs only if it has a tolerance."""
        solvers = {"sawsim-mpi": lambda: self.bench.run(self.case, [*self.settings, NO_SNAPSHOTS])}
        if tolerance:
            solvers["peer"] = lambda: self.trials.pop(tolerance, None) or self.run_peer(tolerance)
        rounds: dict[str, list[dict]] = {name: [] for name in solvers}
        for _ in range(self.bench.rounds):
            for name, solver in solvers.items():
                result = solver()
                rounds[name].append(result.summary | {"error": result.error(reference)})

        # The peer's error varies from run to run, so a tolerance that passed its trial may still fail a round.
        tighter = [other for other in PEER_TOLERANCES if tolerance and other < tolerance]
        if tighter and any(summary["error"] > ERROR for summary in rounds["peer"]):
            (reference.folder / "tolerance").write_text(str(tighter[0]))
            return self.rounds(reference, tighter[0])
        return rounds

    def figures(self, stepping: float, total: float | None = None) -> Iterator[Figure]:
        """The solvers take turns, and each time is the median of the rounds. The arguments are the bars."""
        reference = self.reference()
        yield Figure("nodes", reference.summary["nodes"])
        rounds = self.rounds(reference, None if self.bench.alone else self.peer_tolerance(reference))
        if not self.bench.alone:
            yield Figure("peer: tolerance", self.peer_tolerance(reference))

        def seconds(name: str, phase: str) -> float:
            return median(summary["seconds"][phase] for summary in rounds[name])

        for name, summaries in rounds.items():
            yield Figure(f"{name}: error", max(summary["error"] for summary in summaries), at_most=ERROR)
            yield Figure(f"{name}: CG iterations a step", summaries[0]["poisson"]["mean_iterations"])
            for phase in ("setup", "static", "stepping", "total"):
                yield Figure(f"{name}: {phase}, s", seconds(name, phase))
        for phase, bar in (("stepping", stepping), ("total", total)):
            if bar and not self.bench.alone:
                ratio = seconds("peer", phase) / seconds("sawsim-mpi", phase)
                yield Figure(f"{phase}: times as fast as the peer", ratio, at_least=bar)


def gate(bench: Bench) -> Iterator[Figure]:
    """Race on the gate device at 200 nm"""
    yield from Race(bench, GATE, [bench.size(2e-7)]).figures(stepping=12, total=12)


def lithium_niobate(bench: Bench) -> Iterator[Figure]:
    """Race on rotated LiNbO3 with an uneven grid"""
    settings = ["mesh.size=2e-6", "time.end=0.8e-9"] if bench.small else []
    yield from Race(bench, CASES / "lithium-niobate.toml", settings).figures(stepping=12, total=4)


def driven(bench: Bench) -> Iterator[Figure]:
    """Race on driven fingers, whose field changes at every step"""
    yield from Race(bench, DRIVEN, [bench.size(1.1e-7)]).figures(stepping=4)


def order_4(bench: Bench) -> Iterator[Figure]:
    """Race at order 4, on the delay line widened to 100,000 nodes"""
    settings = ["mesh.size=[5e-7, 4e-6, 2e-6]"] if bench.small else []
    yield from Race(
        bench, CASES / "wide-delay-line.toml", settings, likely_tolerance=1e-5, reference_tolerance=0
    ).figures(stepping=40)


def gmsh(bench: Bench) -> Iterator[Figure]:
    """Race on a Gmsh mesh of 500,000 nodes (the peer takes about 12 GB)"""
    yield from Race(bench, *bench.large_round_gate(), likely_tolerance=1e-5).figures(stepping=5)


def gate_results(bench: Bench) -> Iterator[Figure]:
    """The gate device at full size, against the peer's stored results"""
    expected = Result(TESTS / "expected" / ("gate-400nm" if bench.small else "gate"))
    for name, settings, bar in (("the default tolerance", [], ERROR), ("1e-12", ["solver.tolerance=1e-12"], 1e-7)):
        result = bench.run(GATE, [bench.size(1e-7), NO_SNAPSHOTS, *settings])
        yield Figure(f"error at {name}", result.error(expected), at_most=bar)
