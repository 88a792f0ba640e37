"""Compares many small files with one file of their size, and with cp, on loopback.

Usage: ./dev bench-trees [FILES [BYTES]]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness

MOST_WIRE_RATIO = 1.02


def deliver(path: Path, output: Path) -> tuple[int, float]:
    """Returns the bytes on the wire, and the seconds until all is on the receiver's disk."""
    os.sync()
    receiver = harness.Process("recv", "127.0.0.1:0", "-o", output)
    try:
        address = receiver.address
        began = time.monotonic()
        sender = harness.Process("send", path, address, "--rate=1G")
        try:
            wire = sender.event("summary")["wire_bytes"]
            receiver.event("complete")
            return wire, time.monotonic() - began
        finally:
            sender.close()
    finally:
        receiver.close()


def copy(path: Path, output: Path) -> float:
    os.sync()
    began = time.monotonic()
    subprocess.run(["cp", "-a", path, output], check=True)
    subprocess.run(["sync", "-f", output], check=True)
    return time.monotonic() - began


def main(count: int = 100_000, size: int = 1000) -> bool:
    dice = random.Random(1)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        root = Path(name)
        with (root / "one").open("wb") as one:
            for number in range(count):
                path = root / "tree" / f"folder-{number // 1000}" / f"file-{number:06}.dat"
                path.parent.mkdir(parents=True, exist_ok=True)
                contents = dice.randbytes(size)
                path.write_bytes(contents)
                one.write(contents)
        one_wire, one_time = deliver(root / "one", root / "out")
        tree_wire, tree_time = deliver(root / "tree", root / "out")
        copy_time = copy(root / "tree", root / "copy")
        subprocess.run(["diff", "-r", root / "tree", root / "out" / "tree"], check=True)
    ratio = tree_wire / one_wire
    print(f"one file: {one_wire} bytes on the wire, {one_time:.2f} s")
    print(f"{count} files: {tree_wire} bytes on the wire ({ratio:.4f} x), {tree_time:.2f} s")
    print(f"cp -a and sync of those files: {copy_time:.2f} s")
    return size < 1000 or ratio <= MOST_WIRE_RATIO


sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
