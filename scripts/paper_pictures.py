"""Draws the results of the paper's experiments side by side."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from paper_runs import Picture, Run

PANEL_INCHES = 2.5
ARROW_GAIN = 15

Panel = tuple[str, Picture]


def show(axes: Axes, title: str, picture: Picture, signed: bool = False) -> None:
    """Magnitudes share the scale from 0 to 1.2; a signed picture has its own, and a bar."""
    half = (picture.x[1] - picture.x[0]) / 2
    extent = (picture.x[0] - half, picture.x[-1] + half, picture.y[0] - half, picture.y[-1] + half)
    top = abs(picture.values).max() if signed else 1.2
    drawn = axes.imshow(
        picture.values,
        cmap="RdBu_r" if signed else "gray",
        vmin=-top if signed else 0,
        vmax=top,
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    axes.set_title(title, fontsize=10)
    axes.set(xticks=[], yticks=[])
    if signed:
        axes.figure.colorbar(drawn, cax=axes.inset_axes((1.04, 0, 0.05, 1)), format="%g")


def draw(path: Path, rows: list[list[Panel]]) -> None:
    """The last panel of each row is a difference."""
    columns = len(rows[0])
    size = (PANEL_INCHES * columns + 0.7, (PANEL_INCHES + 0.25) * len(rows))
    figure = Figure(figsize=size, layout="constrained")
    for row, all_axes in zip(rows, figure.subplots(len(rows), columns, squeeze=False)):
        for column, (panel, axes) in enumerate(zip(row, all_axes)):
            show(axes, *panel, signed=column == columns - 1)
    figure.savefig(path, dpi=100)


def comparison(label: str, run: Run) -> list[Panel]:
    """The phantom, both images, and the error of the model-based one."""
    truth, image = run.magnitude("truth"), run.magnitude()
    return [
        (label, truth),
        ("FFT", run.magnitude("fft")),
        ("model-based", image),
        ("model-based − phantom", Picture(image.values - truth.values, image.x, image.y)),
    ]


def draw_shifts(
    path: Path, fft: Picture, centres: np.ndarray, measured: np.ndarray, predicted: np.ndarray
) -> None:
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    show(left, f"FFT, with the measured displacement × {ARROW_GAIN}", fft)
    x, y = centres.T
    left.quiver(x, y, *measured.T, color="red", angles="xy", scale_units="xy", scale=1 / ARROW_GAIN)
    left.set(xlim=(-105, 105), ylim=(-105, 105), xticks=[-100, 0, 100], yticks=[-100, 0, 100])
    left.set(xlabel="x, along B0 and the readout (mm)", ylabel="y (mm)")
    right.axline((0, 0), slope=1, color="0.7", linewidth=1, zorder=0)
    right.scatter(predicted[:, 1], measured[:, 1], marker="o", s=18, label="along y")
    right.scatter(predicted[:, 0], measured[:, 0], marker="x", s=18, label="along x")
    right.set(xlabel="predicted (mm)", ylabel="measured (mm)", aspect="equal")
    right.set_title("displacement of each tube", fontsize=10)
    right.legend()
    figure.savefig(path, dpi=100)
