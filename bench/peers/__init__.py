"""Other programs for the same job. Each one's answer is held against ours before it is timed."""

import sys
import time
from collections.abc import Callable

import numpy as np
from measure import Job


def signal_of(job: Job) -> np.ndarray:
    """Runs a simulation once more, and returns its first coil's samples."""
    assert job.results
    Job([*job.command, "--export", "npy"]).run()
    return np.load(job.results / "signal.npy")[:, 0]


def distance(signal: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(signal - reference) / np.linalg.norm(reference))


def require_agreement(peer: str, theirs: np.ndarray, ours: np.ndarray, limit: float) -> None:
    error = distance(theirs.ravel(), ours)
    if not error < limit:
        sys.exit(f"{peer} is {error:.1e} from vecmr, and the limit is {limit}. It was not timed.")
    print(f"{peer} agrees with vecmr to {error:.1e}", flush=True)


def timed(rounds: int, call: Callable[[], object], ours: Job | None = None) -> Job:
    """A peer is timed within this process, so its start-up and its input cost it nothing."""
    peer = Job([])
    for _ in range(rounds):
        start = time.perf_counter()
        call()
        peer.figures.append(time.perf_counter() - start)
        if ours:
            ours.run()
    return peer
