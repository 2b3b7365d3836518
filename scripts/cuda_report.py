"""Resources, occupancy and hot loops of the CUDA kernels. Run by `make cuda-report`.

Everything here comes from the compiler; nothing is measured on a card. The exit status is 1 if a
hot kernel spills or has a stack, uses double precision, or has a theoretical occupancy under 50 %
on sm_86.
"""

import math
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

BLOCK = 128  # threads, as in cuda/launch.cuh
WARP = 32
LEAST_OCCUPANCY = {"86": 0.5}
LEAST_ARITHMETIC = 20  # fp32 instructions in a loop that is shown

# For each multiprocessor: threads, blocks, and KB of shared memory.
CARDS = {
    "75": (1024, 16, 64),
    "80": (2048, 32, 164),
    "86": (1536, 16, 100),
    "89": (1536, 24, 100),
    "90": (2048, 32, 228),
}

# The first pattern that matches an opcode gives its kind.
KINDS = {
    "fp64": r"D(ADD|MUL|FMA|SETP|MNMX)|.*\.F64",
    "fp32": r"F(ADD|MUL|FMA|SETP|SEL|MNMX|CHK)",
    "special": r"MUFU|FRND|F2I|I2F|F2F",
    "global": r"LDG|STG|LD\b|ST\b",
    "shared": r"LDS|STS|SHFL",
    "atomic": r"ATOM|RED",
    "other": r"",
}


@dataclass
class Kernel:
    name: str
    registers: int
    shared: int  # bytes
    spills: int  # bytes stored
    stack: int  # bytes of local memory, for spills and for what is indexed at run time
    is_hot: bool
    uses_double: bool

    def occupancy(self, arch: str) -> float:
        """Registers go to a warp in units of 256, from a quarter of the multiprocessor's file."""
        threads, blocks, shared = CARDS[arch]
        warps = 4 * (16384 // (math.ceil(self.registers * WARP / 256) * 256))
        reserved = 0 if arch == "75" else 1024
        by_shared = shared * 1024 // max(math.ceil((self.shared + reserved) / 256) * 256, 1)
        return min(warps * WARP // BLOCK, by_shared, blocks, threads // BLOCK) * BLOCK / threads

    def faults(self, arch: str) -> list[str]:
        found = {
            "spills": self.spills > 0,
            "uses local memory": self.stack > 0,
            "uses double precision": self.uses_double,
            "has too low an occupancy": self.occupancy(arch) < LEAST_OCCUPANCY.get(arch, 0),
        }
        return [f"{self.name} {fault}" for fault, holds in found.items() if holds and self.is_hot]


def plain_name(symbol: str) -> str:
    match = re.match(r"_Z(\d+)", symbol)
    return symbol[match.end() :][: int(match[1])] if match else symbol


def number_before(words: str, text: str) -> int:
    match = re.search(rf"(\d+) {words}", text)
    return int(match[1]) if match else 0


def assemble(ptx: Path, arch: str) -> list[Kernel]:
    """Leaves a cubin beside the PTX."""
    command = ["ptxas", "-v", f"-arch=sm_{arch}", str(ptx), "-o", str(ptx.with_suffix(".cubin"))]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    bodies = {part.split("(")[0]: part for part in ptx.read_text().split(".entry ")[1:]}
    kernels = []
    for part in log.split("Compiling entry function '")[1:]:
        symbol = part.split("'")[0]
        kernels.append(
            Kernel(
                name=plain_name(symbol),
                registers=number_before("registers", part),
                shared=number_before("bytes smem", part),
                spills=number_before("bytes spill stores", part),
                stack=number_before("bytes stack frame", part),
                is_hot=".minnctapersm" in bodies[symbol],  # which HOT_KERNEL alone sets
                uses_double=".f64" in bodies[symbol],
            )
        )
    return kernels


def loops_of(listing: str) -> list[list[str]]:
    """The opcodes of each loop, less those of loops within it. A branch backwards ends a loop."""
    opcodes: list[str] = []
    labels: dict[str, int] = {}
    spans: list[tuple[int, int]] = []
    for line in listing.splitlines():
        if label := re.match(r"(\.L\w+):", line):
            labels[label[1]] = len(opcodes)
        elif instruction := re.match(r"\s+/\*\w+\*/\s+(?:@\S+\s+)?([A-Z][\w.]*)", line):
            opcodes.append(instruction[1])
            target = re.search(r"BRA.*\((\.L\w+)\)", line)
            if target and target[1] in labels:
                spans.append((labels[target[1]], len(opcodes)))
    loops = []
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        loops.append([opcode for opcode in opcodes[start:end] if opcode])
        opcodes[start:end] = [""] * (end - start)
    return loops


def kind_of(opcode: str) -> str:
    return next(kind for kind, pattern in KINDS.items() if re.match(pattern, opcode))


def print_loops(cubin: Path, hot: set[str]) -> None:
    command = ["nvdisasm", "--print-code", str(cubin)]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    for part in re.split(r"^\.text\.", text, flags=re.MULTILINE)[1:]:
        name = plain_name(part.split(":")[0])
        mixes = [Counter(map(kind_of, loop)) for loop in loops_of(part)] if name in hot else []
        for mix in (mix for mix in mixes if mix["fp32"] >= LEAST_ARITHMETIC):
            print(f"{name:18}{mix.total():8}" + "".join(f"{mix[kind]:8}" for kind in KINDS))


def main(arch: str, files: list[Path]) -> int:
    if arch not in CARDS:
        sys.exit(f"The limits of sm_{arch} are not listed. Use one of {', '.join(CARDS)}.")
    kernels = [kernel for ptx in files for kernel in assemble(ptx, arch)]
    print(f"sm_{arch}, blocks of {BLOCK} threads; from the compiler, not from a card\n")
    print(f"{'kernel':18}{'hot':>4}{'registers':>11}{'shared':>8}{'spills':>8}", end="")
    print(f"{'stack':>8}{'occupancy':>11}{'double':>8}")
    for k in sorted(kernels, key=lambda k: (not k.is_hot, k.name)):
        print(f"{k.name:18}{'yes' if k.is_hot else '':>4}{k.registers:11}{k.shared:8}", end="")
        print(f"{k.spills:8}{k.stack:8}{k.occupancy(arch):11.0%}", end="")
        print(f"{'yes' if k.uses_double else 'no':>8}")

    if shutil.which("nvdisasm"):
        print("\nInstructions in the hot kernels' loops, as unrolled and without inner loops\n")
        print(f"{'kernel':18}{'all':>8}" + "".join(f"{kind:>8}" for kind in KINDS))
        for ptx in files:
            print_loops(ptx.with_suffix(".cubin"), {k.name for k in kernels if k.is_hot})
    else:
        print("\nThe instruction mix needs nvdisasm on PATH (pip package nvidia-cuda-nvdisasm).")

    faults = [fault for kernel in kernels for fault in kernel.faults(arch)]
    if not any(kernel.is_hot for kernel in kernels):
        faults.append("no hot kernel was found")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], [Path(name) for name in sys.argv[2:]]))
