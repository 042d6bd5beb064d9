"""Counts the instructions of the fused kernel's machine code, and from them bounds what three cards could do.

The ceilings are arithmetic on the makers' data sheets. Nothing here runs on a GPU.
"""

import csv
import heapq
import re
import subprocess
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
PROGRAM = ROOT / "build" / "stiffsweep"
NVDISASM = next((Path(sysconfig.get_path("platlib")) / "nvidia").glob("*/bin/nvdisasm"))
ROBERTSON = str(ROOT / "examples" / "robertson.ode")
WORKLOADS = {
    "trbdf2": "--method trbdf2",
    "rodas5p": "--method rodas5p --rtol 1e-6 --atol 1e-8 --set y1=0.891,y2=0.1,y3=0.009",
}
DOUBLE = {"DADD", "DMUL", "DFMA", "DSETP"}
ISSUE_LANES = 128  # four schedulers, each with one instruction of a warp in a cycle


@dataclass
class Card:
    name: str
    architecture: int
    processors: int
    double_lanes: int  # of each
    boost_hertz: float


CARDS = [Card("A100", 80, 108, 32, 1.41e9), Card("RTX 4090", 89, 128, 2, 2.52e9), Card("H100 SXM", 90, 132, 64, 1.98e9)]


@dataclass
class Block:
    """Instructions that run together, and the blocks that can follow them."""

    opcodes: list[str]
    successors: list[int]

    @property
    def doubles(self) -> int:
        return sum(opcode in DOUBLE for opcode in self.opcodes)


def blocks_of(listing: str, kernel: str) -> list[Block]:
    """Without the functions that the kernel calls: they follow it in its section, and are the rare paths."""
    text = listing.split(f"\n.text.{kernel}:")[1].split(".section")[0].split("\n$")[0]
    blocks, labels, jumps = [Block([], [])], {}, []
    for label, guard, opcode, operands in re.findall(r"^(\.L_x_\d+):|\*/\s+(@\S+ )?([A-Z]\w+)([^;]*);", text, re.M):
        if opcode and opcode != "NOP":
            blocks[-1].opcodes.append(opcode)
        if opcode == "BRA":
            jumps.append((blocks[-1], re.findall(r"\.L_x_\d+", operands)[0]))
        if label or opcode in ("BRA", "EXIT"):
            if label or guard or "," in operands:
                blocks[-1].successors.append(len(blocks))
            labels[label] = len(blocks)
            blocks.append(Block([], []))
    for block, target in jumps:
        block.successors.append(labels[target])
    return blocks


def shortest_attempt(blocks: list[Block]) -> tuple[int, int]:
    """The doubles and all instructions on the cheapest way round the main loop, through its most costly block.

    On that way each Newton iteration ends at once, and no guard finds anything, so no attempt takes less.
    """

    def cheapest(start: int, goal: int) -> tuple[int, int]:
        queue, seen = [(0, 0, start)], set()
        while True:
            doubles, total, at = heapq.heappop(queue)
            if at == goal and total > 0:
                return doubles, total
            for following in set() if at in seen else blocks[at].successors:
                heapq.heappush(queue, (doubles + blocks[at].doubles, total + len(blocks[at].opcodes), following))
            seen.add(at)

    heaviest = max(range(len(blocks)), key=lambda k: blocks[k].doubles)
    return cheapest(heaviest, heaviest)


def attempts_of(options: list[str]) -> int:
    words = [PROGRAM, "run", ROBERTSON, *options, "--backend", "reference", "--stats", "--quiet"]
    (row,) = csv.DictReader(subprocess.check_output(words, text=True).splitlines())
    return int(row["steps"]) + int(row["error_failures"]) + int(row["newton_failures"])


def main() -> None:
    print("method, card; instructions, doubles, local accesses; in an attempt: all, doubles; attempts, ceiling")
    for method, options in WORKLOADS.items():
        attempts = attempts_of(options.split())
        for card in CARDS:
            with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
                words = ["info", ROBERTSON, "--method", method, "--arch", str(card.architecture), "--cubin", cubin.name]
                subprocess.run([PROGRAM, *words], check=True, capture_output=True)
                blocks = blocks_of(subprocess.check_output([NVDISASM, "-c", cubin.name], text=True), "integrate_to_end")
            opcodes = [opcode for block in blocks for opcode in block.opcodes]
            doubles, total = shortest_attempt(blocks)
            cycles = attempts * max(doubles / card.double_lanes, total / ISSUE_LANES)
            print(
                f"{method}, {card.name} (sm_{card.architecture}); {len(opcodes)}, {sum(b.doubles for b in blocks)}, "
                f"{opcodes.count('LDL') + opcodes.count('STL')}; {total}, {doubles}; {attempts}, "
                f"{card.processors * card.boost_hertz / cycles / 1e6:.3g} million systems a second"
            )


if __name__ == "__main__":
    main()
