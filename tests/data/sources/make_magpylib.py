"""Writes magpylib.cfg and helix.csv: field sources, and what magpylib makes of them.

The tests read the stored files. Running this needs `pip install magpylib`.
"""

from pathlib import Path
from typing import Any

import magpylib
import numpy as np
from scipy.spatial.transform import Rotation

FOLDER = Path(__file__).parent
RANDOM = np.random.default_rng(1)
Case = tuple[str, Any, Any]


def scattered(reach: float, count: int = 12) -> Any:
    return RANDOM.uniform(-reach, reach, (count, 3)).round(5)


def turn(axis: list[float], degrees: float) -> Any:
    return Rotation.from_rotvec(np.array(axis) / np.linalg.norm(axis) * degrees, degrees=True)


def loop() -> Case:
    special = [[0, 0, 0], [0, 0, 0.07], [1e-9, 0, 0.03], [0.10001, 0, 0], [3, 4, 5]]
    source = magpylib.current.Circle(current=1, diameter=0.2)
    return '{ type = "loop"; }', source, np.vstack([special, scattered(0.2)])


def tilted_loop() -> Case:
    source = magpylib.current.Circle(current=-7.5, diameter=0.08, position=(0.01, -0.02, 0.03))
    source.orientation = Rotation.align_vectors([[1, 2, -2]], [[0, 0, 1]])[0]
    text = """{ type = "loop"; center = [0.01, -0.02, 0.03]; normal = [1, 2, -2];
    radius = "40 mm"; current = -2.5; turns = 3; }"""
    return text, source, scattered(0.1)


def helix() -> Case:
    angle = np.linspace(0, 6 * np.pi, 40)
    path = np.column_stack([60 * np.cos(angle), 45 * np.sin(angle), 4 * angle - 30]).round(3)
    np.savetxt(FOLDER / "helix.csv", path, fmt="%.3f", delimiter=",")
    source = magpylib.current.Polyline(current=2, vertices=path / 1000)
    source.rotate(turn([1, 1, 0], 35), anchor=0).move((0.01, 0, -0.02))
    text = """{ type = "wires"; paths = ["helix.csv"]; length_unit = "mm"; current = 2;
    rotate = { axis = [1, 1, 0]; angle = 35; }; shift = [0.01, 0, -0.02]; }"""
    return text, source, scattered(0.1)


def dipoles() -> Case:
    source = magpylib.Collection(
        magpylib.misc.Dipole(moment=(0.3, -1, 2), position=(0.1, 0, 0.02)),
        magpylib.misc.Dipole(moment=(-1.5, 0, 0.2), position=(0, -0.08, 0)),
    )
    text = """{ type = "magnets"; dipoles = (
    { position = [0.1, 0, 0.02]; moment = [0.3, -1, 2]; },
    { position = [0, -0.08, 0]; moment = [-1.5, 0, 0.2]; } ); }"""
    return text, source, scattered(0.1)


def cuboid() -> Case:
    """Also inside, in the plane of a face, in line with an edge, and far away."""
    special = [[0, 0, 0], [0.004, -0.009, 0.002], [0.01, 0.05, 0.001], [0.01, -0.05, -0.005]]
    special += [[-0.03, 0.02, 0.005], [0.01, 0.02, -0.03], [0, 0, 0.0051], [1, -2, 1.5]]
    source = magpylib.magnet.Cuboid(polarization=(0.3, -0.5, 1.1), dimension=(0.02, 0.04, 0.01))
    text = """{ type = "magnets";
    cuboids = ( { size = [0.02, 0.04, 0.01]; polarization = [0.3, -0.5, 1.1]; } ); }"""
    return text, source, np.vstack([special, scattered(0.03), scattered(0.15)])


def turned_cuboid() -> Case:
    source = magpylib.magnet.Cuboid(
        polarization=(0, 0.2, 1.3),
        dimension=(0.012, 0.03, 0.02),
        position=(0.02, 0.01, -0.03),
        orientation=turn([1, -2, 0.5], 70),
    )
    text = """{ type = "magnets"; cuboids = ( { position = [0.02, 0.01, -0.03];
    size = [0.012, 0.03, 0.02]; polarization = [0, 0.2, 1.3];
    rotate = { axis = [1, -2, 0.5]; angle = 70; }; } ); }"""
    return text, source, scattered(0.08)


def halbach() -> Case:
    source = magpylib.Collection()
    for radius, count, x, first in [(0.15, 24, 0, 0), (0.13, 20, 0.05, 9), (0.13, 20, -0.05, 9)]:
        for angle in first + 360 * np.arange(count) / count:
            cube = magpylib.magnet.Cuboid(polarization=(0, 0, 1.3), dimension=[0.012] * 3)
            cube.position = turn([1, 0, 0], angle).apply([x, 0, radius])
            cube.orientation = turn([1, 0, 0], 2 * angle)
            source.add(cube)
    text = """{ type = "halbach"; size = "12 mm"; remanence = 1.3; mirror = true; rings = (
    { radius = 0.15; count = 24; },
    { radius = 0.13; count = 20; position = 0.05; angle = 9; } ); }"""
    return text, source, np.vstack([[0, 0, 0], scattered(0.08)])


def main() -> None:
    lines = [f"# Made by make_magpylib.py with magpylib {magpylib.__version__}."]
    lines.append("# A row is x, y, z in metres and Bx, By, Bz in tesla.")
    for make in (loop, tilted_loop, helix, dipoles, cuboid, turned_cuboid, halbach):
        text, source, points = make()
        lines += [f"{make.__name__} = {{", f"  field = {text};", "  rows = ("]
        for row in np.hstack([points, source.getB(points)]):
            lines.append("    [" + ", ".join(f"{value:.11g}" for value in row) + "],")
        lines += ["  );", "};"]
    (FOLDER / "magpylib.cfg").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
