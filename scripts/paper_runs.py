"""Runs vecmr on the configs in configs/paper, and reads what it leaves."""

import json
import struct
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

CONFIGS = Path(__file__).resolve().parent.parent / "configs" / "paper"
NIFTI_TYPES = {16: np.float32, 32: np.complex64}


@dataclass(frozen=True)
class Picture:
    """One slice, indexed [y, x], with the coordinates of its voxels' centres in mm."""

    values: np.ndarray
    x: np.ndarray
    y: np.ndarray


@dataclass(frozen=True)
class Run:
    folder: Path
    summary: dict[str, Any]

    def error(self, key: str = "image") -> float:
        value = self.summary["errors"][key]
        return float("nan") if value is None else value

    def magnitude(self, name: str = "image") -> Picture:
        """Of image.nii, fft.nii or truth.nii, which are NIfTI-1 in this machine's byte order."""
        data = (self.folder / f"{name}.nii").read_bytes()
        nx, ny = struct.unpack_from("2h", data, 42)
        (kind,) = struct.unpack_from("h", data, 70)
        (start,) = struct.unpack_from("f", data, 108)
        dx, _, _, x0, _, dy, _, y0 = struct.unpack_from("8f", data, 280)
        values = np.frombuffer(data, NIFTI_TYPES[kind], nx * ny, int(start)).reshape(ny, nx)
        return Picture(abs(values).astype(float), x0 + dx * np.arange(nx), y0 + dy * np.arange(ny))


@dataclass
class Runner:
    program: Path
    output: Path
    backend: str
    runs: list[Run] = field(default_factory=list)

    def run(self, config: str, name: str, *settings: str, data_of: Run | None = None) -> Run:
        """Simulates and reconstructs into the folder `name`, or reconstructs another run's data."""
        path = CONFIGS / f"{config}.cfg"
        folder = self.output / name
        inputs = ["reconstruct", path, data_of.folder / "raw.h5"] if data_of else ["run", path]
        options = ["-o", folder, "--force", "--quiet", "--backend", self.backend]
        command = [self.program, *inputs, *options, *(f"--set={text}" for text in settings)]
        print(f"  RUN   {folder}", flush=True)
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(done.stderr.strip() or f"{self.program} ended with status {done.returncode}.")
        self.runs.append(Run(folder, json.loads((folder / "summary.json").read_bytes())))
        return self.runs[-1]
