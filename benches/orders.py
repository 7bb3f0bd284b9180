"""Which order and cell size to pick: phase error against run time, for orders 1 to 8."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness import Bench, Figure
from phase import EXACT_FREQUENCY, PERIODS, WAVE, WAVELENGTH, frequency

# The cells in a wavelength that each order is tried with.
CELLS = {
    1: (10, 20, 40),
    2: (3, 4, 6, 10),
    3: (2, 3, 4, 6),
    4: (2, 3, 4),
    5: (1, 2, 3),
    6: (1, 2, 3),
    7: (1, 2),
    8: (1, 2),
}
TIMED_STEPS = 40


@dataclass
class Point:
    """Errors are in % of a cycle after 20 wavelengths."""

    order: int
    cells: int
    seconds: float
    error: float
    error_of_mesh: float


def measure(bench: Bench, order: int, cells: int) -> Point:
    """The error comes from a slice one cell wide. The time is that of the first steps of a block, for as many steps."""
    mesh = [f"mesh.order={order}", f"mesh.size={WAVELENGTH / cells}"]
    # Deep enough that the bottom shifts the speed by less than the finest mesh does.
    run = bench.run(WAVE, [*mesh, f"block.0.y=[0, {WAVELENGTH / cells}]", "block.0.z=[-5e-6, 0]"], ranks=1)
    rung, step, steps = frequency(run), run.summary["dt"], run.summary["steps"]
    unwarped = np.sin(np.pi * rung * step) / (np.pi * step)
    length, width = (1, 1) if bench.small else (4, 2)
    block = [f"block.0.x=[0, {length * WAVELENGTH}]", f"block.0.y=[0, {width * WAVELENGTH}]"]
    timed = bench.run(WAVE, [*mesh, *block, f"time.end={TIMED_STEPS * step}"], ranks=1).summary
    error, error_of_mesh = (100 * PERIODS * abs(found / EXACT_FREQUENCY - 1) for found in (rung, unwarped))
    return Point(order, cells, timed["seconds"]["stepping"] * steps / timed["steps"], error, error_of_mesh)


def draw(points: list[Point], path: Path) -> None:
    import matplotlib.pyplot as pyplot  # only this benchmark needs it

    pyplot.rcParams["svg.fonttype"] = "none"
    figure, panels = pyplot.subplots(1, 2, figsize=(10, 4.5), sharey=True, layout="constrained")
    titles = {"error": "At the default time step", "error_of_mesh": "With the step's error undone, as in [network]"}
    for panel, (key, title) in zip(panels, titles.items(), strict=True):
        for order in CELLS:
            curve = [point for point in points if point.order == order]
            places = [(point.seconds, getattr(point, key)) for point in curve]
            (line,) = panel.loglog(*zip(*places, strict=True), "o-", markersize=4, label=f"order {order}")
            for point, place in zip(curve, places, strict=True):
                style = {"textcoords": "offset points", "fontsize": 7, "color": line.get_color()}
                panel.annotate(str(point.cells), place, (4, 3), **style)
        panel.set(title=title, xlabel="time stepping on one core, s (labels: cells in a wavelength)")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("phase error after 20 wavelengths, % of a cycle")
    panels[0].legend(ncols=2, loc="lower left")
    figure.savefig(path, metadata={"Date": None})


def orders(bench: Bench) -> Iterator[Figure]:
    """Phase error against run time for orders 1 to 8, drawn as orders.svg in the work folder"""
    points = [measure(bench, order, cells) for order in CELLS for cells in CELLS[order][: 1 if bench.small else None]]
    draw(points, bench.work / "orders.svg")
    for point in points:
        name = f"order {point.order}, {point.cells} cells"
        yield Figure(f"{name}: time, s", point.seconds)
        yield Figure(f"{name}: phase error, % of a cycle", point.error)
        yield Figure(f"{name}: that of the mesh alone", point.error_of_mesh)
