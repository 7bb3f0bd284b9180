"""Draws the README's picture from the default planes of a run. It needs xarray, h5netcdf and matplotlib.

sawsim-mpi example gate > gate.toml
mpirun -n 2 sawsim-mpi gate.toml --out gate
python3 docs/pictures/gate.py gate docs/pictures/gate.png
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D

# Where one micrometre along y goes on the page.
SLANT, RISE = 0.42, 0.5
DEPTH_SHOWN = 3.0
FULL_SCALE_MILLIVOLTS = 55
INK = "#1f2933"

Point = tuple[float, float, float]


def on_page(x: float, y: float, z: float) -> tuple[float, float]:
    return x + SLANT * y, z + RISE * y


def wave(path: Path) -> xarray.DataArray:
    """The last potential less the static one, in millivolts, against micrometres."""
    potential = xarray.load_dataset(path).potential
    change = 1e3 * (potential.isel(t=-1) - potential.isel(t=0))
    return change.assign_coords({axis: 1e6 * change[axis] for axis in "xyz"})


def paint(axes: Axes, values: xarray.DataArray, placement: Affine2D) -> AxesImage:
    rows, columns = (values[axis].to_numpy() for axis in values.dims)
    return axes.imshow(
        values,
        extent=(columns[0], columns[-1], rows[0], rows[-1]),
        origin="lower",
        cmap="RdBu_r",
        vmin=-FULL_SCALE_MILLIVOLTS,
        vmax=FULL_SCALE_MILLIVOLTS,
        interpolation="bicubic",
        transform=placement + axes.transData,
    )


def face(axes: Axes, corners: list[Point], colour: str) -> None:
    axes.fill(*np.transpose([on_page(*corner) for corner in corners]), facecolor=colour, edgecolor=INK, linewidth=0.7)


def box(axes: Axes, low: Point, high: Point, colours: tuple[str, str, str]) -> None:
    """Its front, its top and its right side."""
    (x0, y0, z0), (x1, y1, z1) = low, high
    face(axes, [(x0, y0, z0), (x1, y0, z0), (x1, y0, z1), (x0, y0, z1)], colours[0])
    face(axes, [(x0, y0, z1), (x1, y0, z1), (x1, y1, z1), (x0, y1, z1)], colours[1])
    face(axes, [(x1, y0, z0), (x1, y1, z0), (x1, y1, z1), (x1, y0, z1)], colours[2])


def label(axes: Axes, text: str, point: Point, height: float) -> None:
    x, y = on_page(*point)
    axes.annotate(text, (x, y), (x, height), ha="center", color=INK, arrowprops={"arrowstyle": "-", "color": INK})


def main(folder: Path, picture: Path) -> None:
    device = json.loads((folder / "device.json").read_text())
    extents = {part["name"]: 1e6 * np.array(part["extent"]) for part in device["parts"]}
    (_, length), (_, width), (_, top) = extents["substrate"]
    figure, axes = plt.subplots(figsize=(11, 4.9), layout="constrained")

    # The section through the middle stands in front, so that the whole surface shows behind it.
    surface, section = wave(folder / "plane-surface.h5"), wave(folder / "plane-section.h5")
    paint(axes, surface, Affine2D().scale(1, RISE).skew(np.arctan(SLANT / RISE), 0).translate(0, top))
    image = paint(axes, section.sel(z=slice(top - DEPTH_SHOWN - 1e-6, top + 1e-6)), Affine2D())
    box(axes, (0, 0, top - DEPTH_SHOWN), (length, width, top), ("none", "none", "#e4e7eb"))
    low, high = extents["gate"].T
    box(axes, tuple(low), tuple(high), ("#d69e2e", "#f6d365", "#b7791f"))

    above = on_page(0, width, top)[1] + 0.35
    label(axes, "gate at 1.5 V", (high[0] - 0.3, high[1] - 0.2, high[2]), above)
    label(axes, "source, 2.7 GHz", (extents["load"][0, 0], width, top), above)
    axes.text(
        0,
        top - DEPTH_SHOWN - 0.4,
        f"GaAs, {length:.0f} µm long. The front shows the section under the gate.",
        color=INK,
    )
    axes.set(xlim=(-0.1, on_page(length, width, 0)[0] + 0.1), ylim=(top - DEPTH_SHOWN - 0.5, above + 0.3))
    axes.set_axis_off()
    figure.colorbar(image, shrink=0.7, pad=0.01, label="potential of the wave at 2 ns (mV)")
    figure.savefig(picture, dpi=130)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
