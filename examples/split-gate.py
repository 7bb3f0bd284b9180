"""Draws split-gate.gds, in micrometres: python3 split-gate.py (needs the gdstk package)."""

from datetime import datetime
from pathlib import Path

import gdstk

library = gdstk.Library()
arm = library.new_cell("arm")
arm.add(gdstk.Polygon([(-0.4, 0.2), (0.4, 0.2), (0.8, 0.6), (0.8, 0.8), (-0.8, 0.8), (-0.8, 0.6)], layer=1))
arm.add(gdstk.FlexPath([(0, 0.8), (0, 1.6)], 0.4, layer=1, simple_path=True))

gate = library.new_cell("gate")
gate.add(gdstk.Reference(arm), gdstk.Reference(arm, x_reflection=True))
gate.add(gdstk.Label("left", (0, 1), layer=1), gdstk.Label("right", (0, -1), layer=1))

library.write_gds(Path(__file__).with_suffix(".gds"), timestamp=datetime(2000, 1, 1))
