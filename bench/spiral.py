"""Writes a Pulseq spiral, in which both gradients change at every sample."""

import math
from pathlib import Path

SHOTS = 4  # of a set of ARMS
ARMS = 16
SAMPLES = 4096
RASTER = 10e-6  # s; also the dwell time
FOV = 0.2  # m
MATRIX = 256


def gradient(step: int) -> complex:
    """dk/dt in Hz/m, of a spiral that starts gently and goes on at a steady speed."""
    softness = 0.02
    time = (step + 0.5) / SAMPLES
    radius = time * math.sqrt((1 + softness) / (time + softness))
    slope = radius / time * (time / 2 + softness) / (time + softness) / (SAMPLES * RASTER)
    angle = math.pi * MATRIX / ARMS * radius
    return MATRIX / (2 * FOV) * slope * (1 + 1j * angle) * complex(math.cos(angle), math.sin(angle))


def write(path: Path) -> None:
    wave = [gradient(step) for step in range(SAMPLES)]
    peak = max(abs(value) for value in wave)
    shapes = [[1.0, 1.0], [0.0, 10.0]]
    blocks = []
    gradients = []
    for shot in range(SHOTS):
        turned = [value / peak * 1j ** (4 * shot / SHOTS) for value in wave]
        for shape in ([value.real for value in turned], [value.imag for value in turned]):
            shapes.append(shape)
            gradients.append(f"{peak:.6g} 0 0 {len(shapes)} 0 0")
        blocks += ["1 1 0 0 0 0 0", f"{SAMPLES} 0 {2 * shot + 1} {2 * shot + 2} 0 1 0"]

    lines = ["[VERSION]", "major 1", "minor 5", "revision 0", "", "[DEFINITIONS]"]
    lines += [f"GradientRasterTime {RASTER}", f"BlockDurationRaster {RASTER}"]
    lines += ["RadiofrequencyRasterTime 1e-6", "AdcRasterTime 1e-7"]
    events = {
        "BLOCKS": blocks,
        "RF": ["8333 1 0 2 5 0 0 0 0 0 e"],
        "GRADIENTS": gradients,
        "ADC": [f"{SAMPLES} {RASTER * 1e9:.0f} 0 0 0 0 0 0"],
    }
    for section, rows in events.items():
        lines += ["", f"[{section}]", *(f"{n} {row}" for n, row in enumerate(rows, 1))]
    lines += ["", "[SHAPES]"]
    for n, shape in enumerate(shapes, 1):
        lines += ["", f"shape_id {n}", f"num_samples {len(shape)}", *(f"{v:.7g}" for v in shape)]
    path.write_text("\n".join(lines) + "\n")
