"""Redoes the paper's experiments, prints our figures beside its own, and draws the pictures.

Run by `make paper`; docs/paper.md explains the figures. The exit status is 1 if one misses its
limit.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import paper_tubes as tubes
from paper_pictures import comparison, draw, draw_shifts
from paper_runs import Picture, Run, Runner

MODEL_LIMIT = 1e-3
BLOCH = "simulation.method=bloch"


@dataclass(frozen=True)
class Row:
    what: str
    value: float
    paper: str = ""
    limit: float | None = None

    @property
    def missed(self) -> bool:
        return self.limit is not None and not self.value <= self.limit  # NaN misses

    def __str__(self) -> str:
        limit = "" if self.limit is None else f"{self.limit:g} {'MISSED' if self.missed else 'met'}"
        value = f"{self.value:.1e}" if abs(self.value) < 1e-3 else f"{self.value:#.3g}"
        return line(f"  {self.what}", value, self.paper, limit)


def line(what: str, ours: str, paper: str, limit: str) -> str:
    return f"{what:<62}{ours:>9}{paper:>10}   {limit}".rstrip()


def scaled_difference(first: Run, second: Run) -> Picture:
    """Of the magnitude images, each divided by its maximum."""
    a, b = first.magnitude(), second.magnitude()
    return Picture(a.values / a.values.max() - b.values / b.values.max(), a.x, a.y)


def frobenius(picture: Picture) -> float:
    return float(np.linalg.norm(picture.values))


def tilted(runner: Runner) -> Iterator[Row]:
    """Experiment 1: numerical integration against the matrix method"""
    matrix = runner.run("1_tilted", "1_matrix")
    bloch = runner.run("1_tilted", "1_bloch", BLOCH)
    difference = scaled_difference(bloch, matrix)
    yield Row("difference of the images: Frobenius norm", frobenius(difference), "0.0251", 0.0251)
    yield Row("  mean", difference.values.mean(), "0.00059")
    yield Row("  standard deviation", difference.values.std(ddof=1), "0.0015")
    longer = ("sequence.rf.duration=10 us", "sequence.te=75 us")
    gentle_matrix = runner.run("1_tilted", "1_matrix_10us", *longer)
    gentle_bloch = runner.run("1_tilted", "1_bloch_10us", BLOCH, *longer)
    gentle = scaled_difference(gentle_bloch, gentle_matrix)
    yield Row("  Frobenius norm with a pulse of 10 us", frobenius(gentle))
    yield Row("seconds for the numerical run", bloch.summary["seconds"]["total"], "38.99 h", 10)
    yield Row("seconds for the matrix run", matrix.summary["seconds"]["total"], "1.44 h")
    panels = [
        ("phantom", matrix.magnitude("truth")),
        ("numerical", bloch.magnitude()),
        ("matrix", matrix.magnitude()),
        ("numerical − matrix", difference),
    ]
    draw(runner.output / "paper-1.png", [panels])


def errors(label: str, run: Run, limit: float | None = None) -> Iterator[Row]:
    yield Row(f"{label}: model-based error", run.error(), limit=limit)
    yield Row("  FFT error", run.error("fft_best_scale"))


def deflected(runner: Runner) -> Iterator[Row]:
    """Experiment 2: a deflected B0"""
    rows = []
    for side, label in (1, "1 spin"), (4, "16 isochromats"), (32, "1024 isochromats"):
        run = runner.run("2_deflected", f"2_{side**2}", f"phantom.isochromats=[{side},{side}]")
        yield from errors(f"{label} a voxel", run, MODEL_LIMIT if side == 1 else None)
        rows.append(comparison(f"{label} a voxel", run))
    nominal = ("sequence.matrix=[64,64]", "sequence.encode_duration=76.3 us")
    run = runner.run("2_deflected", "2_nominal", *nominal)
    yield Row("1 spin a voxel, k-space of 64 x 64: model-based error", run.error())
    draw(runner.output / "paper-2.png", rows)


def concomitant(runner: Runner) -> Iterator[Row]:
    """Experiment 3: concomitant fields"""
    rows = []
    for phantom, label in ("shepp_logan", "Shepp-Logan"), ("resolution", "resolution phantom"):
        run = runner.run("3_concomitant", f"3_{phantom}", f"phantom.type={phantom}")
        yield from errors(label, run, MODEL_LIMIT)
        rows.append(comparison(label, run))
    nominal = ("matrix=[64,64]", "oversampling=[1,1]", "encode_duration=76.3 us")
    run = runner.run("3_concomitant", "3_nominal", *(f"sequence.{text}" for text in nominal))
    yield Row("Shepp-Logan, k-space of 64 x 64: model-based error", run.error())
    draw(runner.output / "paper-3.png", rows)


def halbach(runner: Runner) -> Iterator[Row]:
    """Experiment 4: tubes in a Halbach scanner"""
    run = runner.run("4_halbach", "4")
    truth, fft = run.magnitude("truth"), run.magnitude("fft")
    measured, predicted = tubes.measured_shifts(fft, truth), tubes.predicted_shifts()
    left = tubes.measured_shifts(run.magnitude(), truth)
    yield Row("largest displacement in the FFT image, mm", tubes.largest(measured), "1")
    yield Row("  predicted, mm", tubes.largest(predicted), "1.5")
    yield Row("  largest miss of the prediction, mm", tubes.largest(measured - predicted), "", 0.1)
    yield Row("largest displacement in the model-based image, mm", tubes.largest(left))
    draw_shifts(runner.output / "paper-4.png", fft, tubes.centres(), measured, predicted)


def brain(runner: Runner) -> Iterator[Row]:
    """Experiment 5: a head with relaxation and ramps"""
    half = runner.run("5_brain", "5_half")
    true = runner.run("5_brain", "5_true", "sequence.ramp_shape=linear")
    mixed = runner.run("5_brain", "5_true_as_half", data_of=true)
    known = runner.run("5_brain", "5_relaxation", "reconstruction.relaxation=true")
    yield from errors("half-amplitude blocks", half)
    yield from errors("true ramps", true)
    yield Row("true ramps, modelled as blocks: model-based error", mixed.error())
    yield Row("blocks, with T1 and T2 in the model: model-based error", known.error())
    rows = [comparison("half-amplitude blocks", half), comparison("true ramps", true)]
    draw(runner.output / "paper-5.png", rows)


def example(runner: Runner) -> Iterator[Row]:
    """The authors' 8 x 8 example"""
    yield Row("model-based error", runner.run("example_8x8", "example").error(), "", MODEL_LIMIT)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the vecmr to run")
    parser.add_argument("output", type=Path, help="the folder for the results")
    parser.add_argument("--backend", choices=["auto", "cpu", "cuda"], default="auto")
    options = parser.parse_args()
    runner = Runner(options.program.resolve(), options.output, options.backend)

    lines = [line("", "vecmr", "paper", "limit")]
    missed = 0
    for experiment in tilted, deflected, concomitant, halbach, brain, example:
        rows = list(experiment(runner))
        lines += [str(experiment.__doc__), *map(str, rows)]
        missed += sum(row.missed for row in rows)
    machine = runner.runs[0].summary
    lines += ["", f"Back end {machine['backend']}, {machine['device']}."]
    table = "\n".join(lines) + "\n"
    (options.output / "table.txt").write_text(table, encoding="utf-8")
    print(f"\n{table}")
    # Warnings that differ only in their figures begin alike.
    warnings = {text[:40]: text for run in runner.runs for text in run.summary["warnings"]}
    for text in warnings.values():
        print(f"Some runs warned: {text}")
    print(f"The pictures are {options.output}/paper-*.png, and each run's overview.png.")
    if missed:
        print(f"{missed} of the figures missed their limits.", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
