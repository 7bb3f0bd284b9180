"""The time to a given accuracy: a phase error of 1 % of a cycle after 20 wavelengths."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from harness import CASES, Bench, Figure, Result

WAVE = CASES / "standing-wave.toml"
WAVELENGTH = 1e-6
# GaAs (001)<110> with no field outside, from `sawsim-mpi material GaAs --euler 0,0,45`.
EXACT_FREQUENCY = 2861.65 / WAVELENGTH
PERIODS = 20
# The peer's error in its solves must stay well below the phase error.
PEER_TOLERANCE = 1e-4


def frequency(result: Result) -> float:
    """The frequency of the strongest mode at the probe, by the matrix pencil method."""
    columns = result.columns("probes.csv")
    stride = max(1, len(columns["t"]) // 400)
    signal = np.array(columns["surface.uz"][::stride])
    _, strengths, basis = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(signal, len(signal) // 2), False)
    basis = basis[strengths > 1e-5 * strengths[0]].T
    poles = np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:])
    poles = poles[abs(abs(poles) - 1) < 1e-2]
    amplitudes = np.linalg.lstsq(poles ** np.arange(len(signal))[:, None], signal, rcond=None)[0]
    return abs(np.angle(poles[np.argmax(abs(amplitudes))])) / (2 * np.pi * columns["t"][stride])


def phase_error(result: Result) -> float:
    """In % of a cycle, after 20 wavelengths."""
    return 100 * PERIODS * abs(frequency(result) / EXACT_FREQUENCY - 1)


def accuracy(bench: Bench) -> Iterator[Figure]:
    """Time to a phase error of 1 % in 3D: our best order and mesh, and the peer scaled up from a slice of bricks"""
    goal, (length, width) = (10, (2, 1)) if bench.small else (1, (20, 4))
    step = 1 / (64 * EXACT_FREQUENCY)
    block = [f"block.0.x=[0, {length * WAVELENGTH}]", f"block.0.y=[0, {width * WAVELENGTH}]"]
    ours = bench.run(WAVE, ["mesh.order=6", "mesh.size=1e-6", f"time.step={step}", *block])
    seconds = ours.summary["seconds"]["total"]
    yield Figure("sawsim-mpi: phase error, % of a cycle", phase_error(ours), at_most=goal)
    yield Figure(f"sawsim-mpi: {length} x {width} x 3 wavelengths at order 6, s", seconds)
    if bench.alone:
        return

    # The two solvers share the scheme, so the quicker one finds the coarsest bricks that will do, and their time step.
    def slice_of(cells: int, wavelengths: int = 1, bricks: int = 1) -> list[str]:
        size = WAVELENGTH / cells
        return [f"mesh.size={size}", f"block.0.x=[0, {wavelengths * WAVELENGTH}]", f"block.0.y=[0, {bricks * size}]"]

    def suffices(cells: int) -> bool:
        return phase_error(bench.run(WAVE, slice_of(cells), ranks=1)) <= goal

    choices = range(6, 64)
    cells = choices[bisect_left(choices, True, key=suffices)]
    # Three bricks give each node all its neighbours, and the length keeps Python's share of the time small.
    wavelengths, bricks = min(length, 4), 3
    settings = slice_of(cells, wavelengths, bricks)
    stable_step = bench.run(WAVE, [*settings, "time.end=0"]).summary["dt"]
    peer = bench.run_peer(WAVE, [*settings, f"time.step={stable_step}"], PEER_TOLERANCE)
    stepping = peer.summary["seconds"]["stepping"]
    scaled = stepping * (length / wavelengths) * (width * cells / bricks)
    yield Figure("peer: bricks a wavelength", cells)
    yield Figure("peer: phase error, % of a cycle", phase_error(peer), at_most=goal)
    yield Figure(f"peer: stepping a slice of {wavelengths} wavelengths by {bricks} bricks, s", stepping)
    yield Figure("peer: that, scaled to the same block, s", scaled)
    yield Figure("times as fast as the scaled peer", scaled / seconds, at_least=100)
