"""The balance of work, and METIS's partitions of block meshes against the boxes."""

from collections.abc import Iterator

from harness import DRIVEN, GATE, OPEN_DEVICE, TESTS, Bench, Figure


def imbalance(bench: Bench) -> Iterator[Figure]:
    """The balance of work on 64 ranks, with vacuum and absorbers"""
    meshes = {
        "order 4": (OPEN_DEVICE, []),
        "order 1": (OPEN_DEVICE, ["mesh.order=1", "mesh.size=1e-7"]),
        "Gmsh": bench.round_gate(3),
    }
    for name, (case, settings) in meshes.items():
        figures = bench.partition(case, settings, ranks=64)
        yield Figure(f"{name}: the busiest rank's work, in % over the mean", 100 * figures["imbalance"], at_most=5)


def partitioners(bench: Bench) -> Iterator[Figure]:
    """The halo, neighbours and imbalance of METIS's partitions against the boxes', on 2 to 64 ranks"""
    meshes = {
        "gate": (GATE, []),
        "gate at 400 nm": (GATE, ["mesh.size=4e-7"]),
        "driven fingers": (DRIVEN, []),
        "open device": (OPEN_DEVICE, []),
        "delay line": (TESTS / "cases" / "delay-line.toml", []),
    }
    counts = [3] if bench.small else [2, 3, 4, 7, 8, 12, 16, 24, 32, 48, 64]
    for name, (case, settings) in meshes.items():
        metis, boxes = (
            [bench.partition(case, [*settings, f"mesh.partitioner={partitioner}"], ranks) for ranks in counts]
            for partitioner in ("metis", "boxes")
        )
        for label, key, which, bar in (
            ("total halo", "halo_nodes", "mean", 1.15),
            ("largest halo", "halo_nodes", "max", 1.15),
            ("most neighbours", "neighbours", "max", None),
        ):
            ratios = [ours[key][which] / flat[key][which] for ours, flat in zip(metis, boxes, strict=True)]
            yield Figure(f"{name}: {label} over the boxes', in the mean", sum(ratios) / len(ratios))
            yield Figure(f"{name}: {label} over the boxes', at worst", max(ratios), at_most=bar)
        yield Figure(f"{name}: imbalance at worst, %", 100 * max(ours["imbalance"] for ours in metis), at_most=5)
        yield Figure(f"{name}: the boxes' imbalance at worst, %", 100 * max(flat["imbalance"] for flat in boxes))
        yield Figure(f"{name}: the longest partitioning, s", max(ours["seconds"] for ours in metis))
    for ranks in [128] if bench.small else [512, 4096]:
        yield Figure(f"gate at 25 nm on {ranks} ranks, s", bench.partition(GATE, ["mesh.size=25nm"], ranks)["seconds"])
