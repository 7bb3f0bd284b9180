"""The tutorial's commands, as a reader would paste them, print what it says they do."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import skrf

from conftest import BINARY, REPOSITORY, TIME_OUT_SECONDS, launch_environment

NUMBER = r"-?\d+(?:\.\d+)?"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", (REPOSITORY / "docs" / "tutorial.md").read_text(), re.M | re.S)


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "sawsim-mpi").symlink_to(BINARY)
    path = os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks("sh"))],
        cwd=tmp_path,
        env={**launch_environment(), "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIME_OUT_SECONDS,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr

    printed = {re.sub(NUMBER, "#", line): line for line in finished.stdout.splitlines()}
    shown = "".join(blocks("text")).splitlines()
    assert len(shown) == 3
    for line in shown:
        got, wanted = (re.findall(NUMBER, text) for text in [printed[re.sub(NUMBER, "#", line)], line])
        assert list(map(float, got)) == pytest.approx(list(map(float, wanted)), rel=0.02), line
    assert finished.stdout.count(",finished") == 2

    # A network's report starts with what the Touchstone file holds.
    s21 = skrf.Network(str(tmp_path / "line" / "network.s2p")).s21
    report = (tmp_path / "line" / "report.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", report)[:3] == ["Network", "Device", "Waves (port in)"]
    assert f"<td>S21</td><td>in</td><td>out</td><td>peak of −{-s21.s_db.max():.2f} dB" in report
