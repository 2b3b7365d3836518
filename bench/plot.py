"""Draws time and memory against the number of spins."""

from pathlib import Path

from matplotlib.figure import Figure
from measure import Job


def draw_scaling(path: Path, ours: list[Job], baselines: list[Job]) -> None:
    """There may be fewer baselines, for the smallest sizes."""
    spins = [job.spins for job in ours]
    first = ours[0].summaries[0]
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(f"64 shots of 64 samples, on {first['backend']} ({first['device']})")
    time, memory = figure.subplots(1, 2)
    time.loglog(spins, [job.median for job in ours], "o-", label="vecmr simulate, whole process")
    seconds = [job.median for job in baselines]
    time.loglog(spins[: len(seconds)], seconds, "s--", label="direct_sum, inner loop on the CPU")
    time.set(xlabel="spins", ylabel="seconds")
    time.legend()
    memory.semilogx(spins, [job.megabytes for job in ours], "o-")
    memory.set(xlabel="spins", ylabel="peak host memory (MB)")
    memory.set_ylim(0, 1.2 * max(job.megabytes for job in ours))
    for panel in (time, memory):
        panel.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
