"""Where the tubes of experiment 4 appear, and where they should. Lengths are in mm."""

import numpy as np
from paper_runs import Picture

PITCH = 28.0  # as in phantoms/tubes.cfg
RINGS = 3
# As in configs/paper/4_halbach.cfg, in mT and mT/mm.
B0 = 47.0
READOUT = 4e-3
PREPHASER = 15e-3


def centres() -> np.ndarray:
    """A row (x, y) for each of the 37 tubes."""
    steps = range(-RINGS, RINGS + 1)
    nodes = [(i + j / 2, j * np.sqrt(0.75)) for j in steps for i in steps if abs(i + j) <= RINGS]
    return PITCH * np.array(nodes)


def centroids(picture: Picture) -> np.ndarray:
    """Of the squared magnitude, within half a pitch of each tube's true centre."""
    x, y = np.meshgrid(picture.x, picture.y)
    found = []
    for x0, y0 in centres():
        weight = picture.values**2 * (np.hypot(x - x0, y - y0) < PITCH / 2)
        found.append((np.average(x, weights=weight), np.average(y, weights=weight)))
    return np.array(found)


def measured_shifts(image: Picture, truth: Picture) -> np.ndarray:
    return centroids(image) - centroids(truth)


def predicted_shifts() -> np.ndarray:
    """To lowest order |B| = B0 + Gx x + Gy y + (Gy x - Gx y)²/(2 B0).

    In the readout the last term is an offset in frequency, which reads as x + Gx y²/(2 B0). In
    the encoding, where Gx = -PREPHASER, its part that is linear in Gy reads as y - Gx x y/B0.
    """
    x, y = centres().T
    return np.column_stack([READOUT * y**2 / (2 * B0), PREPHASER * x * y / B0])


def largest(shifts: np.ndarray) -> float:
    return float(np.hypot(*shifts.T).max())
