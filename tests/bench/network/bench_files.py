"""File delivery between network namespaces, beside UFTP and udpcast."""

import filecmp
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from measure import Program, Run, main, row, table, target, until
from network import Host

GROUP = "239.1.2.3:9000"
MEGABYTE = 10**6

# Starts the receivers and then the sender, at a rate in Mbit/s or unpaced at 0. Returns the
# sender, and those receivers whose copies have their names before they are whole.
Tool = Callable[[Run, Path, int], tuple[Program, list[Program]]]


def output(run: Run, host: Host) -> Path:
    folder = run.folder / host.v4
    folder.mkdir(exist_ok=True)
    return folder


def listen(run: Run, *options: object) -> list[Program]:
    receivers = [
        run.nbfec("recv", GROUP, "-o", output(run, host), *options, host=host)
        for host in run.hosts[1:]
    ]
    for receiver in receivers:
        receiver.event("listening")
    return receivers


def nbfec(*options: object, shared: Sequence[object] = ()) -> Tool:
    def start(run: Run, path: Path, rate: int) -> tuple[Program, list[Program]]:
        listen(run, *shared)
        pace = ["--rate", f"{rate}M" if rate else "max"]
        return run.nbfec("send", path, GROUP, *pace, *options, *shared, host=run.hosts[0]), []

    return start


def uftp(run: Run, path: Path, rate: int) -> tuple[Program, list[Program]]:
    """With a list of receivers, so that it need not wait for more, and full-sized datagrams. With
    -t, a copy gets its name only when it is whole."""
    names = [f"0x{number:08x}" for number in range(1, len(run.hosts))]
    common = ["-I", "eth0", "-B", 1 << 24]
    for host, name in zip(run.hosts[1:], names):
        run.start("uftpd", "-d", "-t", *common, "-D", output(run, host), "-U", name, host=host)
    time.sleep(1.5)
    options = ["-Y", "none", "-b", 1408, "-R", 1000 * rate or -1, "-H", ",".join(names)]
    return run.start("uftp", *common, *options, path, host=run.hosts[0]), []


def udpcast(run: Run, path: Path, rate: int) -> tuple[Program, list[Program]]:
    common = ["--interface", "eth0", "--nokbd", "--no-progress"]
    receivers = [
        run.start("udp-receiver", *common, "--file", output(run, host) / path.name, host=host)
        for host in run.hosts[1:]
    ]
    time.sleep(0.5)
    options = ["--min-receivers", len(receivers), "--rexmit-hello-interval", 100]
    options += ["--max-bitrate", f"{rate}m"] if rate else []
    return run.start("udp-sender", *common, *options, "--file", path, host=run.hosts[0]), receivers


@dataclass
class Result:
    cost: float  # the sender's Ethernet bytes over the file's
    seconds: float  # from the sender's start until every receiver has the file
    correct: int
    sender: Program

    def __str__(self) -> str:
        return f"{self.cost:.3f}, {self.seconds:.1f} s, {self.correct}"


def deliver(tool: Tool, size: int, count: int, rate: int, loss: int) -> Result:
    with Run(1 + count) as run:
        path = run.file(size)
        for host in run.hosts if loss else []:
            host.lose(loss)
        sender, receivers = tool(run, path, rate)
        copies = [output(run, host) / path.name for host in run.hosts[1:]]
        until(lambda: all(map(Path.exists, copies)) and all(r.ended() for r in receivers), 40)
        seconds = time.monotonic() - sender.started
        sender.wait(10)
        correct = sum(copy.exists() and filecmp.cmp(path, copy, False) for copy in copies)
        cost = run.hosts[0].sent_bytes() / size
    return Result(cost, seconds, correct, sender)


def loss() -> None:
    limits = {0: 1.15, 5: 1.15, 20: 1.38}
    title = "50 MB to 8 receivers at 200 Mbit/s: bytes ÷ file, time, correct copies"
    table(title, "loss", *[f"{percent}%" for percent in limits])
    tools: dict[str, Callable[[int], Tool]] = {
        "nbfec `--max-loss`": lambda percent: nbfec("--max-loss", f"{percent}%"),
        "nbfec `--receivers 8`": lambda _: nbfec("--receivers", 8),
        "UFTP": lambda _: uftp,
        "udpcast": lambda _: udpcast,
    }
    for name, tool in tools.items():
        cells = []
        for percent, limit in limits.items():
            result = deliver(tool(percent), 50 * MEGABYTE, 8, 200, percent)
            met = result.cost <= limit and result.correct == 8
            cells.append(target(str(result), met or not name.startswith("nbfec")))
        row(name, *cells)


def unpaced() -> None:
    size = 500 * MEGABYTE
    tools = {"UFTP": uftp, "udpcast": udpcast, "nbfec `--receivers 1`": nbfec("--receivers", 1)}
    speeds: dict[str, list[float]] = {name: [] for name in tools}
    for _ in range(3):
        for name, tool in tools.items():
            result = deliver(tool, size, 1, 0, 0)
            speeds[name].append(result.correct * 8 * size / result.seconds / 1e6)
    table("500 MB to one receiver, unpaced", "", "Mbit/s, median of 3", "range", "÷ UFTP")
    for name, runs in speeds.items():
        ratio = statistics.median(runs) / statistics.median(speeds["UFTP"])
        cell = target(f"{ratio:.2f}", ratio >= 2.5 or not name.startswith("nbfec"))
        row(name, f"{statistics.median(runs):.0f}", f"{min(runs):.0f}–{max(runs):.0f}", cell)


def keyed() -> None:
    size = 500 * MEGABYTE
    with Run() as run:
        key = run.folder / "key"
        run.nbfec("keygen", key).wait()
        tools = [nbfec("--receivers", 1), nbfec("--receivers", 1, shared=["--key", key])]
        rounds = [[deliver(tool, size, 1, 0, 0) for tool in tools] for _ in range(3)]
    plain, secret = (
        statistics.median(result.correct * 8 * size / result.seconds / 1e6 for result in results)
        for results in zip(*rounds)
    )
    table("The same with a key, in Mbit/s", "without", "with", "share")
    row(f"{plain:.0f}", f"{secret:.0f}", target(f"{secret / plain:.0%}", secret >= 0.6 * plain))


def audience() -> None:
    title = "The sender's cost: 50 MB at 50 Mbit/s and 5% loss, with `--max-loss 5%`"
    table(title, "receivers", "bytes ÷ file", "time", "user CPU time", "correct copies")
    results = {n: deliver(nbfec("--max-loss", "5%"), 50 * MEGABYTE, n, 50, 5) for n in (1, 32)}
    for count, result in results.items():
        cost = target(f"{result.cost:.3f}", result.cost < 1.001 * results[1].cost)
        times = f"{result.sender.seconds:.2f} s", f"{result.sender.user_seconds:.2f} s"
        row(count, cost, *times, target(str(result.correct), result.correct == count))


def next_departure(host: Host) -> tuple[float, int]:
    before = host.sent_bytes()
    until(lambda: host.sent_bytes() > before + 1000, step=0.0005)
    return time.monotonic(), host.sent_bytes()


def pace() -> None:
    rates = {"100k": 1e5, "1M": 1e6, "10M": 1e7, "100M": 1e8, "1G": 1e9}
    table("The rate at the interface, over five seconds", "`--rate`", *rates)
    cells = []
    for name, rate in rates.items():
        with Run(2) as run:
            source, path = run.hosts[0], run.file(100 * MEGABYTE)
            sender = run.nbfec("send", path, GROUP, "--rate", name, "--forever", host=source)
            # Its header, checksum, and IP and UDP headers count; Ethernet's 14 bytes do not.
            counted = sender.event("start")["packet_size"] + 60
            start, first = next_departure(source)
            time.sleep(5)
            end, last = next_departure(source)
            error = 8 * (last - first) * counted / (counted + 14) / (end - start) / rate - 1
            cells.append(target(f"{error:+.2%}", abs(error) <= 0.02))
    row("error", *cells)


def large() -> None:
    with Run(2) as run:
        source, host = run.hosts
        path = run.file(5 << 30)
        host.lose(10)
        (receiver,) = listen(run)
        quiet = source.sent_bytes()
        sender = run.nbfec("send", path, GROUP, "--rate", "1G", host=source)
        until(lambda: source.sent_bytes() > quiet + 1400, step=0.0005)
        first = time.monotonic() - sender.started
        done = all([sender.wait(), receiver.wait()])
        correct = done and filecmp.cmp(path, output(run, host) / path.name, False)
    columns = "correct", "time", "first packet", "sender's peak", "receiver's peak"
    table("5 GiB at 1 Gbit/s and 10% loss", *columns)
    peaks = [program.peak_mebibytes for program in (sender, receiver)]
    row(
        target("yes" if correct else "no", correct),
        f"{receiver.seconds:.0f} s",
        target(f"{1000 * first:.0f} ms", first < 0.1),
        *[target(f"{peak:.0f} MiB", peak < 256) for peak in peaks],
    )


def lasting() -> None:
    """A carousel and a receiver of it, which gets a stream of other transfers as well."""
    samples: list[list[float]] = []
    with Run(2) as run:
        source, path = run.hosts[0], run.file(20 * MEGABYTE)
        run.hosts[1].lose(5)
        (receiver,) = listen(run, "--keep")
        carousel = run.nbfec("send", path, GROUP, "--rate", "200M", "--forever", host=source)
        for _ in range(60):
            run.nbfec("send", path, GROUP, "--rate", "300M", host=source).wait()
            samples.append([carousel.mebibytes(), receiver.mebibytes()])
        delivered = len(receiver.events("complete"))
    title = f"Most memory after a transfer, over {delivered} of 20 MB beside a carousel"
    table(title, "", "transfers 11 to 30", "31 to 60")
    for i, name in enumerate(("`send --forever`", "`recv --keep`")):
        early, late = (max(sample[i] for sample in part) for part in (samples[10:30], samples[30:]))
        row(name, f"{early:.0f} MiB", target(f"{late:.0f} MiB", late < 1.1 * early))


main(loss, unpaced, keyed, audience, pace, large, lasting)
