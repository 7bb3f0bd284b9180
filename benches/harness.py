"""What the benchmarks share: running either solver, comparing results, and a figure with its bar."""

import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
CASES = BENCHES / "cases"
TESTS = BENCHES.parent / "tests"
GATE = TESTS / "cases" / "gate.toml"
OPEN_DEVICE = CASES / "open-device.toml"
DRIVEN = CASES / "driven.toml"

# The commit that is raced as "the release".
RELEASE = "72b3218"

MPIRUN = ("mpirun",)

NO_SNAPSHOTS = "output.snapshots=0"
# Without the electric force, an unloaded solid is already in equilibrium.
NO_STATIC_START = "physics.coupling=one-way"
# Full coupling, but from rest at zero displacement, which saves the static start.
FROM_REST = 'initial.ux="0"'


class Unavailable(Exception):
    """This machine lacks something that a benchmark needs."""


@dataclass
class Figure:
    """A measured value, and the bar that it must reach."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    def holds(self) -> bool:
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bars = {"at least": self.at_least, "at most": self.at_most}
        bar = ", ".join(f"{word} {limit:g}" for word, limit in bars.items() if limit is not None)
        verdict = "" if not bar else "ok" if self.holds() else "MISSED"
        return f"{self.name:<62} {self.value:>9.4g}   {bar:<15} {verdict}".rstrip()


@dataclass
class Result:
    """A finished run of either solver."""

    folder: Path

    @property
    def summary(self) -> dict:
        return json.loads((self.folder / "summary.json").read_text())

    def seconds_per_step(self) -> float:
        return self.summary["seconds"]["stepping"] / self.summary["steps"]

    def seconds_per_node_step(self) -> float:
        return self.seconds_per_step() / self.summary["nodes"]

    def columns(self, file: str) -> dict[str, list[float]]:
        header, *rows = csv.reader((self.folder / file).read_text().splitlines())
        return {name: [float(row[index]) for row in rows] for index, name in enumerate(header)}

    def error(self, reference: "Result") -> float:
        """The largest error of any probe or electrode. Each kind of column is measured against its largest swing in
        time, so that a bias hides nothing, or against its peak if it hardly moves."""
        errors = []
        kinds = {"probes.csv": ((".ux", ".uy", ".uz"), (".phi",)), "electrodes.csv": ((".voltage",), (".charge",))}
        for file in kinds:
            got, want = self.columns(file), reference.columns(file)
            for endings in kinds[file]:
                names = [name for name in want if name.endswith(endings)]
                peak = max(abs(value) for name in names for value in want[name])
                swing = max(max(want[name]) - min(want[name]) for name in names)
                gaps = [abs(a - b) for name in names for a, b in zip(got[name], want[name], strict=True)]
                if peak:
                    worst = math.inf if any(map(math.isnan, gaps)) else max(gaps)
                    errors.append(worst / (swing if swing > 1e-2 * peak else peak))
        return max(errors)


def start(command: Sequence[str | Path], ranks: int = 1, launcher: Sequence[str] = MPIRUN) -> subprocess.Popen[str]:
    """Alone for one rank, and under the launcher for more."""
    lines = (TESTS / "launch.env").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if not line.startswith("#"))
    return subprocess.Popen(
        [*([*launcher, "-n", str(ranks)] if ranks > 1 else []), *command],
        env={**os.environ, **settings, "OMP_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process: subprocess.Popen[str]) -> str:
    """The standard output of a process, which must succeed."""
    output, errors = process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args, output, errors)
    return output


def as_options(settings: Sequence[str]) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def build_release(binary: Path) -> None:
    """From the repository's history, as `make build` would. Only the program is kept."""
    with tempfile.TemporaryDirectory(dir=binary.parent) as name:
        folder = Path(name)
        archive = folder / "source.tar"
        try:
            finish(start(["git", "-C", BENCHES.parent, "archive", "--output", archive, RELEASE]))
        except (FileNotFoundError, subprocess.CalledProcessError) as error:
            raise Unavailable(
                f"git cannot find the release, {RELEASE}\n"
                "  use a clone with the whole history, or give a build of the release with --release-binary"
            ) from error
        print(f"  building release {RELEASE}, which takes a few minutes the first time", flush=True)
        finish(start(["tar", "-xf", archive, "-C", folder]))
        places = [f"--manifest-path={folder / 'Cargo.toml'}", f"--target-dir={folder / 'target'}"]
        finish(start(["cargo", "build", "--release", "--locked", *places]))
        shutil.move(folder / "target" / "release" / "sawsim-mpi", binary)


@dataclass
class Bench:
    """The options of one call of run.py."""

    binary: Path
    work: Path
    rounds: int
    small: bool
    alone: bool
    release_binary: Path | None

    def release(self) -> "Bench":
        """The same bench, with the release in place of today's program."""
        binary = self.release_binary or self.work / f"sawsim-mpi-{RELEASE}"
        if not self.release_binary and not binary.exists():
            build_release(binary)
        return replace(self, binary=binary)

    def command(self, case: Path, settings: Sequence[str], out: str) -> list[str | Path]:
        return [self.binary, "run", case, "--out", self.work / out, "--force", "--quiet", *as_options(settings)]

    def run(
        self,
        case: Path,
        settings: Sequence[str] = (),
        ranks: int = 2,
        out: str = "ours",
        launcher: Sequence[str] = MPIRUN,
    ) -> Result:
        """The result lasts until the next run with the same `out`."""
        finish(start(self.command(case, settings, out), ranks, launcher))
        return Result(self.work / out)

    def run_peer(self, case: Path, settings: Sequence[str], tolerance: float, out: str = "peer") -> Result:
        """A tolerance of 0 asks for direct solvers."""
        solver = f"--tolerance={tolerance}" if tolerance else "--exact"
        peer: list[str | Path] = [sys.executable, "-B", BENCHES / "peer" / "petsc_peer.py", case]
        finish(start([*peer, "--out", self.work / out, solver, *as_options(settings)], 2))
        return Result(self.work / out)

    def partition(self, case: Path, settings: Sequence[str], ranks: int) -> dict:
        options = [f"--ranks={ranks}", "--json", "--dry-run", *as_options(settings)]
        return json.loads(finish(start([self.binary, "partition", case, *options])))

    def round_gate(self, scale: float) -> tuple[Path, list[str]]:
        """The case of the round gate and its settings, with a substrate `scale` times as large each way."""
        mesh = self.work / f"round-gate-{scale}.msh"
        if not mesh.exists():
            partial, geometry = mesh.with_suffix(".partial"), CASES / "round-gate.geo"
            finish(
                start(["gmsh", "-3", geometry, "-setnumber", "scale", str(scale), "-format", "msh41", "-o", partial])
            )
            partial.rename(mesh)
        return CASES / "round-gate.toml", [f"mesh.file={json.dumps(str(mesh))}"]

    def large_round_gate(self) -> tuple[Path, list[str]]:
        """Just over 500,000 nodes."""
        return self.round_gate(1.5 if self.small else 6.5)

    def size(self, metres: float) -> str:
        """The setting of the cell size."""
        return f"mesh.size={4 * metres if self.small else metres}"
