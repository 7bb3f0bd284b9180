"""The kernels against the roofline."""

import json
from collections.abc import Iterator

from harness import Bench, Figure, finish, start


def roofline(bench: Bench) -> Iterator[Figure]:
    """The kernels' share of the roofline, which is measured in the same run and drawn in roofline.svg"""
    measured = json.loads(finish(start([bench.binary, "roofline", "--json", "--plot", bench.work / "roofline.svg"])))
    yield Figure("one core, GFLOP/s", measured["flops_per_second"] / 1e9)
    yield Figure("one core, GB/s", measured["bytes_per_second"] / 1e9)
    for kernel in measured["kernels"]:
        name = f"{kernel['name']} at order {kernel['order']}"
        yield Figure(f"{name}: ns a node", 1e9 * kernel["seconds_per_node"])
        yield Figure(f"{name}: % of the roofline", 100 * kernel["share"], at_least=50)
