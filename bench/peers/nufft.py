"""FINUFFT's bare transforms: one for each shot, from the spins' frequencies to the samples."""

import finufft
import numpy as np
from measure import Bench

from peers import require_agreement, signal_of, timed

GAMMA = 2.6752218744e8
B0, GRADIENT, FOV = 0.05, 0.02, 0.2
DWELL = 2 * np.pi / (GAMMA * GRADIENT * FOV)
SHOTS_AT_ONCE = 16


def spins(matrix: int) -> tuple[np.ndarray, np.ndarray]:
    line = ((np.arange(4 * matrix) + 0.5) / 4 - 0.5 - matrix // 2) * FOV / matrix
    x, y = np.meshgrid(line, line)
    return x.ravel(), y.ravel()


def plan_for(offsets: np.ndarray, samples: int) -> finufft.Plan:
    """`offsets` are those of |B| from B0 during the readout."""
    plan = finufft.Plan(1, (samples,), SHOTS_AT_ONCE, eps=1e-4, isign=-1, dtype="complex64")
    plan.setpts(np.angle(np.exp(1j * GAMMA * offsets * DWELL)).astype(np.float32))
    return plan


def check(bench: Bench) -> None:
    """In a uniform field and after a very short pulse, a spin's amplitude is a formula."""
    matrix = SHOTS_AT_ONCE
    x, y = spins(matrix)
    k = (np.arange(matrix) - matrix // 2) / FOV
    amplitudes = 1j / 16 * (1 + GRADIENT * x / B0) * np.exp(-2j * np.pi * np.outer(k, y))
    theirs = plan_for(GRADIENT * x, matrix).execute(amplitudes.astype(np.complex64))
    ours = bench.vecmr(
        f'scanner.b0={{ type = "uniform"; value = [0, 0, {B0}]; }}',
        'scanner.rx=({ type = "uniform"; value = [1, 0, 0]; })',
        f"image.matrix=[{matrix}, {matrix}]",
    )
    require_agreement("FINUFFT", theirs, signal_of(ours), 1e-3)


def transforms(bench: Bench) -> None:
    check(bench)
    x, y = spins(256)
    tilt = np.radians(-1.25 - 187.5 * y)
    offsets = np.hypot(B0 * np.sin(tilt), B0 * np.cos(tilt) + GRADIENT * x) - B0
    plan = plan_for(offsets, 256)
    amplitudes = np.ones((SHOTS_AT_ONCE, x.size), np.complex64)
    ours = bench.vecmr()
    shots = range(0, 256, SHOTS_AT_ONCE)
    theirs = timed(bench.rounds, lambda: [plan.execute(amplitudes) for _ in shots], ours)
    bench.against("256 × 256, 4 × 4 isochromats", ours, theirs, "FINUFFT")
