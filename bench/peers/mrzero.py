"""MRzero's isochromat and phase-graph simulators, on Pulseq's sample sequences."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import MRzeroCore as mr0
import numpy as np
import torch
from measure import Bench, Job, side_by_side

from peers import distance, require_agreement, signal_of, timed

SAMPLES = Path(os.environ.get("VECMR_DATA", "../shared/data")).resolve() / "pulseq"
T1, T2 = 1.0, 0.1
THIN = 1e-9  # m
CONVERGED_SIDE = 16


@dataclass
class Scan:
    """A box of voxels, in a uniform 3 T with ideal gradients."""

    name: str
    fov: float
    thickness: float

    def ours(self, bench: Bench, matrix: int, isochromats: list[int], placement: str) -> Job:
        return bench.vecmr(
            'scanner.b0={ type = "uniform"; value = [0, 0, 3]; }',
            'scanner.rx=({ type = "uniform"; value = [1, 0, 0]; })',
            f"image.fov={[self.fov, self.fov, self.thickness]}",
            f"image.matrix={[matrix, matrix, 1]}",
            f'phantom={{ type = "box"; t1 = {T1}; t2 = {T2}; isochromats = {isochromats}; }}',
            f"phantom.placement={placement}",
            f'sequence={{ type = "pulseq"; path = "{SAMPLES / self.name}"; }}',
        )

    def theirs(self, matrix: int) -> tuple[mr0.Sequence, mr0.SimData]:
        step = self.fov / matrix
        line = [(n - matrix // 2) * step for n in range(matrix)]
        places = [[x, y, 0.0] for y in line for x in line]
        size = [step, step, self.thickness]
        phantom = mr0.CustomVoxelPhantom(places, 1.0, T1, T2, 1e9, 0.0, 0.0, 1.0, size, "box")
        sequence = mr0.Sequence.import_file(str(SAMPLES / self.name))
        # MRzero counts the phases of pulses and receiver the other way round, and from other axes.
        for repetition in sequence:
            repetition.pulse.phase = np.pi - repetition.pulse.phase
            repetition.adc_phase = np.pi / 2 - repetition.adc_phase
        return sequence, phantom.build()


SCANS = [
    Scan("v150_tse.seq", 0.256, 0.005),
    Scan("v150_gre_label_softdelay.seq", 0.224, 0.003),
    Scan("v131_gre_label.seq", 0.224, 0.003),
]


def isochromat_signal(sequence: mr0.Sequence, data: mr0.SimData) -> np.ndarray:
    data.nyquist = torch.full((3,), 0.5 / THIN)  # puts the one spin at its voxel's centre
    return mr0.isochromat_sim(sequence, data, 1, print_progress=False).numpy()


def graph_signal(sequence: mr0.Sequence, data: mr0.SimData, precise: bool = False) -> np.ndarray:
    """With MRzero's defaults, unless it is to keep more and weaker states."""
    graph = mr0.compute_graph(sequence, data, *((2000, 1e-6) if precise else ()))
    least = (1e-5, 1e-5) if precise else ()
    return mr0.execute_graph(graph, sequence, data, *least, print_progress=False).numpy()


def has_samples() -> bool:
    missing = [scan.name for scan in SCANS if not (SAMPLES / scan.name).exists()]
    if missing:
        print(f"MRzero is left out, as {SAMPLES} lacks {', '.join(missing)}. Set VECMR_DATA.")
    return not missing


def isochromats(bench: Bench) -> None:
    if not has_samples():
        return
    scan = SCANS[0]
    small = signal_of(scan.ours(bench, 4, [1, 1, 1], "grid"))
    require_agreement("isochromat_sim", isochromat_signal(*scan.theirs(4)), small, 2e-2)
    ours = scan.ours(bench, 256, [1, 1, 1], "grid")
    inputs = scan.theirs(256)
    theirs = timed(1, lambda: isochromat_signal(*inputs))
    side_by_side(bench.rounds, ours)
    bench.against(f"{scan.name}, 256 × 256 spins", ours, theirs, "isochromat_sim")


def within_a_percent(bench: Bench, scan: Scan) -> tuple[Job, str]:
    """The smallest lattice that gets there, and what the other placements make of that count."""

    def cube(side: int, placement: str) -> Job:
        return scan.ours(bench, 64, [side] * 3, placement)

    converged = signal_of(cube(CONVERGED_SIDE, "lattice"))
    for side in range(4, CONVERGED_SIDE):
        errors = {"lattice": distance(signal_of(cube(side, "lattice")), converged)}
        if errors["lattice"] < 0.01:
            break
    for placement in ("shifted", "grid"):
        errors[placement] = distance(signal_of(cube(side, placement)), converged)
    found = ", ".join(f"{placement} {error:.2%}" for placement, error in errors.items())
    if not errors["lattice"] < 0.01:
        found += ". That is not within 1 %, so the time is only a lower bound"
    return cube(side, "lattice"), f"{side}³ isochromats a voxel: {found}"


def phase_graph(bench: Bench) -> None:
    if not has_samples():
        return
    for scan in SCANS:
        # MRzero has no slice profile, so the two are alike only in a thin slice.
        thin = Scan(scan.name, scan.fov / 32, THIN)
        small = signal_of(thin.ours(bench, 2, [128, 128, 1], "lattice"))
        precise = graph_signal(*thin.theirs(2), precise=True)
        require_agreement("The phase graph", precise, small, 2e-2)
        ours, found = within_a_percent(bench, scan)
        inputs = scan.theirs(64)
        theirs = timed(min(bench.rounds, 3), partial(graph_signal, *inputs), ours)
        bench.against(f"{scan.name}, 64 × 64", ours, theirs, "the phase graph")
        bench.rows[-1]["errors"] = found
        print(f"  {found}", flush=True)
