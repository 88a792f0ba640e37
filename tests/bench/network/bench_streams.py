"""Measures live streams: the library in virtual time, then protect and restore on loopback."""

import os
import subprocess
import sys
from pathlib import Path

from measure import Run, main, missed, row, table, target

PROGRAMS = Path(os.environ["NBFEC"]).parents[1] / "tests/bench"


def library() -> None:
    if subprocess.run(PROGRAMS / "stream").returncode:
        missed.append("one of the library's")


def carry(megabits: int, loss: int) -> list[float]:
    with Run(hosts=1) as run:
        (host,) = run.hosts
        host.filter(f"udp dport 6000 numgen random mod 100 < {loss} drop")
        # So that the filter sees single datagrams, and not whole batches.
        host.run("ip link set lo gso_max_segs 1")
        run.nbfec("restore", "127.0.0.1:6000", "127.0.0.1:7000", host=host).event("start")
        run.nbfec("protect", "127.0.0.1:5000", "127.0.0.1:6000", host=host).event("start")
        tool = run.start(PROGRAMS / "stream-tool", 7000, 5000, megabits, host=host)
        if not tool.wait():
            sys.exit(tool.said())
    return [float(word) for word in tool.said().split()]


def commands() -> None:
    columns = "stream", "loss", "Mbit/s out", "missing", "median delay", "99th percentile"
    table("protect and restore, for five seconds", *columns)
    for megabits in (20, 500):
        for loss in (0, 10):
            rate, missing, median, high = carry(megabits, loss)
            row(
                f"{megabits} Mbit/s",
                f"{loss}%",
                target(f"{rate:.1f}", rate >= 0.995 * megabits),
                target(f"{missing:.3%}", missing <= (1e-3 if loss else 0)),
                f"{median:.2f} ms",
                target(f"{high:.2f} ms", high < 1 or loss > 0 or megabits > 20),
            )


main(library, commands)
