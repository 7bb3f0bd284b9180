"""Runs the binary under a real launcher with a time-out, for the checks that need Python packages.

SAWSIM_TEST_BINARY and SAWSIM_TEST_LAUNCHER (such as mpirun.mpich) replace the defaults.
"""

import csv
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray

REPOSITORY = Path(__file__).resolve().parents[2]
CASES = REPOSITORY / "tests" / "cases"
BINARY = Path(os.environ.get("SAWSIM_TEST_BINARY", REPOSITORY / "target" / "debug" / "sawsim-mpi")).resolve()
LAUNCHER = os.environ.get("SAWSIM_TEST_LAUNCHER", "mpirun").split()
TIME_OUT_SECONDS = 600  # only a hang takes this long


def launch_environment() -> dict[str, str]:
    lines = (REPOSITORY / "tests" / "launch.env").read_text().splitlines()
    return {**os.environ, **dict(line.split("=", 1) for line in lines if not line.startswith("#"))}


def read_csv(path: Path) -> dict[str, NDArray[np.float64]]:
    """The columns of a CSV file of numbers, by name."""
    header, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(header, np.array(rows, dtype=np.float64).T, strict=True))


@dataclass
class Sawsim:
    """The binary, in a working folder of the test's own."""

    folder: Path

    def start(self, *arguments: str | Path, ranks: int = 1) -> subprocess.Popen[str]:
        """Alone for one rank, and under the launcher for more."""
        launcher = [*LAUNCHER, "-n", str(ranks)] if ranks > 1 else []
        return subprocess.Popen(
            [*launcher, BINARY, *arguments],
            cwd=self.folder,
            env=launch_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __call__(self, *arguments: str | Path, ranks: int = 1, status: int = 0) -> subprocess.CompletedProcess[str]:
        """Runs a command, which must exit with this status."""
        with self.start(*arguments, ranks=ranks) as process:
            try:
                stdout, stderr = process.communicate(timeout=TIME_OUT_SECONDS)
            finally:
                process.terminate()  # a launcher passes this on to its ranks
        assert process.returncode == status, stdout + stderr
        return subprocess.CompletedProcess(process.args, status, stdout, stderr)

    def run(self, case: str | Path, out: str = "out", *, ranks: int = 1, settings: Sequence[str] = ()) -> Path:
        """Runs a case with a --set for each of the settings, and returns its result folder."""
        self("run", case, "--out", out, *(f"--set={setting}" for setting in settings), ranks=ranks)
        return self.folder / out


@pytest.fixture
def sawsim(tmp_path: Path) -> Sawsim:
    return Sawsim(tmp_path)
