"""A step over TCP: the same answer, the time lost to latency against the release, and the cost model beside it."""

import csv
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from harness import DRIVEN, GATE, NO_SNAPSHOTS, NO_STATIC_START, Bench, Figure, as_options, finish, start
from hosts import Hosts, make_hosts

# In seconds. They are long beside the computing between two messages, which takes longer where ranks share a core.
DELAYS = [0, 1e-3, 3e-3]
SHARED_CORE_DELAYS = [0, 2e-3, 4e-3]

# The partition and the order of the sums are those of one host, so only round-off may differ.
SAME_ANSWER = 1e-7
MODEL_ERROR = 0.25
CHECKS_IN_A_ROUND = 5


@dataclass
class Link:
    """As measured, with no added delay and with two."""

    delays: list[float]
    # One way, in seconds, with each delay.
    latencies: list[float]
    bytes_a_second: float

    @staticmethod
    def measure(hosts: Hosts, delays: list[float], rounds: int) -> "Link":
        latencies = []
        for delay in delays:
            hosts.set_delay(delay)
            latencies.append(median(hosts.latency() for _ in range(rounds)))
        hosts.set_delay(0)
        return Link(delays, latencies, hosts.bandwidth())

    def slope(self, seconds: list[float]) -> float:
        """The time that a step loses for each unit of latency, from its time with each delay. The one without
        is left out, since a short wait may hide behind the computing."""
        return (seconds[2] - seconds[1]) / (self.latencies[2] - self.latencies[1])

    def options(self, latency: float) -> list[str]:
        return [f"--latency={1e6 * latency}", f"--bandwidth={self.bytes_a_second / 1e9}"]


@dataclass
class Trial:
    """One case on one set of hosts."""

    bench: Bench
    hosts: Hosts
    link: Link
    ranks: int
    case: Path
    settings: list[str]

    def race(self) -> tuple[list[float], list[float], float]:
        """Our time of a step with each delay, the release's, and how far our answer ever is from that on one host."""
        release = self.bench.release()
        on_one_host = self.bench.run(self.case, self.settings, self.ranks, "one-host")
        launcher = self.hosts.launcher(self.ranks)
        ours: dict[float, list[float]] = {delay: [] for delay in self.link.delays}
        theirs: dict[float, list[float]] = {delay: [] for delay in self.link.delays}
        difference = 0.0
        for _ in range(self.bench.rounds):
            for delay in self.link.delays:
                self.hosts.set_delay(delay)
                result = self.bench.run(self.case, self.settings, self.ranks, "ours", launcher)
                difference = max(difference, result.error(on_one_host))
                ours[delay].append(result.seconds_per_step())
                theirs[delay].append(
                    release.run(self.case, self.settings, self.ranks, "release", launcher).seconds_per_step()
                )
        return list(map(median, ours.values())), list(map(median, theirs.values())), difference

    def model_of_check(self) -> list[float]:
        """The time of a step with each latency. Each call of `check` times a sample anew, and that time varies by
        more than the latencies add. So the latencies take turns, many times."""

        def seconds(latency: float) -> float:
            options = [f"--ranks={self.ranks}", "--json", *self.link.options(latency), *as_options(self.settings)]
            answer = finish(start([self.bench.binary, "check", self.case, *options]))
            return json.loads(answer)["cost_model"]["seconds_per_step"]

        turns = self.bench.rounds * (1 if self.bench.small else CHECKS_IN_A_ROUND)
        rounds = [[seconds(latency) for latency in self.link.latencies] for _ in range(turns)]
        return [median(times) for times in zip(*rounds, strict=True)]

    def model_of_study(self) -> list[float]:
        """The time of a step with each latency, from a scaling study, which times its run on one rank."""
        study = self.bench.work / "study"

        def seconds(latency: float) -> float:
            finish(start([self.bench.binary, "scaling", "draw", study, *self.link.options(latency)]))
            rows = csv.DictReader((study / "model.csv").read_text().splitlines())
            return next(float(row["model_seconds_per_step"]) for row in rows if int(row["ranks"]) == self.ranks)

        rounds = []
        for _ in range(self.bench.rounds):
            shutil.rmtree(study, ignore_errors=True)
            options = [f"--ranks=1,{self.ranks}", f"--out={study}", *as_options(self.settings)]
            finish(start([self.bench.binary, "scaling", "run", self.case, *options]))
            rounds.append([seconds(latency) for latency in self.link.latencies])
        return [median(times) for times in zip(*rounds, strict=True)]

    def figures(self) -> Iterator[Figure]:
        ours, release, difference = self.race()
        slope = self.link.slope(ours)
        yield Figure("difference from the answer on one host", difference, at_most=SAME_ANSWER)
        for name, seconds in {"sawsim-mpi": ours, "the release": release}.items():
            for delay, time in zip(self.link.delays, seconds, strict=True):
                yield Figure(f"{name}, ms a step, {added(delay)}", 1e3 * time)
            yield Figure(f"{name}, latencies lost in a step", self.link.slope(seconds))
        yield Figure("latencies lost, over the release's", slope / self.link.slope(release), at_most=0.5)

        # The model gives every message the latency, and every rank a core.
        if self.ranks > self.hosts.count:
            return
        for name, model in {"check": self.model_of_check(), "study": self.model_of_study()}.items():
            yield model_figure(f"{name}'s model over measured: latencies lost", self.link.slope(model) / slope)
            for delay, modelled, measured in zip(self.link.delays, model, ours, strict=True):
                if has_cores(self.ranks):
                    yield model_figure(f"{name}'s model over measured: time, {added(delay)}", modelled / measured)


def has_cores(ranks: int) -> bool:
    return ranks <= len(os.sched_getaffinity(0))


def added(delay: float) -> str:
    return f"{1e3 * delay:g} ms added"


def model_figure(name: str, ratio: float) -> Figure:
    return Figure(name, ratio, at_least=1 - MODEL_ERROR, at_most=1 + MODEL_ERROR)


def measure(bench: Bench, ranks: int, host_count: int) -> Iterator[Figure]:
    shorter = ["time.end=0.025e-9", NO_STATIC_START] if bench.small else []
    cases = {GATE: bench.size(1e-7), DRIVEN: bench.size(1.1e-7)}
    with make_hosts(host_count) as hosts:
        link = Link.measure(hosts, DELAYS if has_cores(ranks) else SHARED_CORE_DELAYS, bench.rounds)
        for delay, latency in zip(link.delays, link.latencies, strict=True):
            yield Figure(f"one-way latency, us, {added(delay)}", 1e6 * latency)
        yield Figure("bandwidth, GB/s", link.bytes_a_second / 1e9)
        for case, size in cases.items():
            for figure in Trial(bench, hosts, link, ranks, case, [size, NO_SNAPSHOTS, *shorter]).figures():
                yield replace(figure, name=f"{case.stem}: {figure.name}")


def network(bench: Bench) -> Iterator[Figure]:
    """The time that a step loses to latency on two hosts, with a rank on each"""
    return measure(bench, ranks=2, host_count=2)


def network_8_ranks(bench: Bench) -> Iterator[Figure]:
    """The time that a step loses to latency on two hosts, with four ranks on each"""
    return measure(bench, ranks=8, host_count=2)


def network_4_hosts(bench: Bench) -> Iterator[Figure]:
    """The time that a step loses to latency on four hosts, with a rank on each"""
    return measure(bench, ranks=4, host_count=4)
