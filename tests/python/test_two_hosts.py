"""Runs over TCP, between hosts that benches/hosts.py makes on this machine."""

import subprocess
import sys

import h5py
import numpy as np
import pytest

import conftest
from conftest import BINARY, CASES, REPOSITORY, TIME_OUT_SECONDS, read_csv

sys.path.append(str(REPOSITORY / "benches"))
from harness import Unavailable  # noqa: E402
from hosts import make_hosts  # noqa: E402


@pytest.fixture
def hosts():
    try:
        with make_hosts(2) as hosts:
            yield hosts
    except Unavailable as lack:
        pytest.fail(f"{lack}\n  or leave these tests out with `make test SKIP=two_hosts`", pytrace=False)


def test_a_run_that_resumes_on_two_hosts_gives_the_answer_of_one(sawsim, hosts, monkeypatch):
    case = CASES / "actuator.toml"
    settings = ["solver.tolerance=1e-12", "output.snapshots=2", "checkpoint.steps=5"]
    one = sawsim.run(case, "one", settings=[*settings, "time.end=0.2us"])

    hosts.set_delay(1e-4)
    monkeypatch.setattr(conftest, "LAUNCHER", hosts.launcher(4))
    names = subprocess.check_output(
        [*hosts.launcher(4), "-n", "4", "uname", "-n"], env=conftest.launch_environment(), timeout=TIME_OUT_SECONDS
    )
    assert sorted(names.split()) == [b"host-1", b"host-1", b"host-2", b"host-2"]
    two = sawsim.run(case, "two", ranks=4, settings=[*settings, "time.end=0.1us"])
    resumed = sawsim("run", two / "case.toml", "--out", two, "--resume", "--set=time.end=0.2us", ranks=4)
    assert "Resuming from step 5" in resumed.stdout

    def results(folder):
        with h5py.File(folder / "fields.vtkhdf") as file:
            points = file["VTKHDF/NumberOfPoints"][0]
            last = [file[f"VTKHDF/PointData/{name}"][-points:] for name in ("displacement", "potential")]
        return [*last, read_csv(folder / "electrodes.csv")["top.charge"]]

    for got, want in zip(results(two), results(one), strict=True):
        assert np.abs(got - want).max() <= 1e-7 * np.abs(want).max()


def test_the_benchmark_finds_the_delay_and_the_same_answer(tmp_path, hosts):
    """The program stands in for the release. No time is judged but the latency, which no load can shorten."""
    options = ["--small", "--rounds=1", f"--binary={BINARY}", f"--release-binary={BINARY}", f"--work={tmp_path}"]
    command = [sys.executable, "-B", REPOSITORY / "benches" / "run.py", "network", *options]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=TIME_OUT_SECONDS)
    assert finished.stderr == ""

    def figures(name):
        return [line.split(name)[1].split() for line in finished.stdout.splitlines() if name in line]

    latencies = figures("one-way latency, us,")
    assert len(latencies) == 3 and all(float(words[-1]) >= 1000 * float(words[0]) for words in latencies)
    assert [words[-1] for words in figures("difference from the answer on one host")] == ["ok", "ok"]
    assert len(figures("model over measured: latencies lost")) == 4
