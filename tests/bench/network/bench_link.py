"""Measures nbfec link on loopback: its datagram rate beside a bare relay, and its delay."""

import os
import socket
import statistics
import struct
import sys
import time
from pathlib import Path

from measure import Run, main, row, table, target, until

TOOL = Path(os.environ["NBFEC"]).parents[1] / "tests/bench/udp-tool"
ROUNDS = 3
PROBES = 2000
SO_TIMESTAMPNS = 35


def rate_through(relay: str, size: int) -> float:
    with Run(hosts=1) as run:
        (host,) = run.hosts
        if relay == "bare":
            run.start(TOOL, "relay", 9000, 9001, host=host)
        else:
            words = [os.environ["NBFEC"], "link", "127.0.0.1:9000", "127.0.0.1:9001"]
            run.start("env", f"NBFEC_OFFLOAD={int(relay == 'link')}", *words, host=host)
        until(lambda: host.run("ss -Hlun sport 9000"))
        load = run.start(TOOL, "load", 9001, 9000, size, host=host)
        if not load.wait():
            sys.exit(load.said())
    return float(load.said())


def rate() -> None:
    table("Datagrams a second", "bytes", "bare relay", "link", "link without offloads")
    for size in (64, 1400):
        rounds = [
            [rate_through(relay, size) for relay in ("bare", "link", "plain")]
            for _ in range(ROUNDS)
        ]
        bare, *ours = [float(statistics.median(column)) for column in zip(*rounds)]
        cells = [target(f"{each:,.0f} ({each / bare:.0%})", each >= 0.7 * bare) for each in ours]
        row(size, f"{bare:,.0f}", *cells)


def errors_of(milliseconds: int) -> list[float]:
    """How late each datagram is, in ms. The kernel stamps arrivals, so our waking does not count."""
    with Run() as run, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as tap:
        tap.bind(("127.0.0.1", 0))
        tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        tap.setblocking(False)
        address = "%s:%d" % tap.getsockname()
        link = run.nbfec("link", "127.0.0.1:0", address, f"--delay={milliseconds}ms")
        port = int(link.event("listening")["address"].split(":")[1])
        errors: list[float] = []
        for number in range(PROBES + milliseconds + 200):
            if number < PROBES:
                tap.sendto(struct.pack("q1192x", time.time_ns()), ("127.0.0.1", port))
            time.sleep(0.001)
            try:
                while True:
                    datagram, controls, _, _ = tap.recvmsg(8, 64)
                    seconds, nanoseconds = struct.unpack("ll", controls[0][2])
                    took = seconds * 10**9 + nanoseconds - struct.unpack("q", datagram)[0]
                    errors.append(abs(took / 1e6 - milliseconds))
            except BlockingIOError:
                pass
    if len(errors) != PROBES:
        sys.exit(f"only {len(errors)} of {PROBES} datagrams arrived")
    return sorted(errors)


def delay() -> None:
    table("Error of the delay", "--delay", "median", "99th percentile", "most")
    for milliseconds in (1, 20, 200):
        errors = errors_of(milliseconds)
        median, high = errors[PROBES // 2], errors[PROBES * 99 // 100]
        cell = target(f"{high:.2f} ms", high <= 2)
        row(f"{milliseconds}ms", f"{median:.2f} ms", cell, f"{errors[-1]:.2f} ms")


main(rate, delay)
