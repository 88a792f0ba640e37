"""Runs recv --keep and restore while senders come and go, and fails unless they stay flat."""

import os
import random
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

import junk
import measure
from harness import endpoint

SLACK_MEBIBYTES, SLACK_DESCRIPTORS = 4, 8
ROUND_SECONDS = 1.0
WARMING_SECONDS = 60  # for which recv waits for a sender that was killed


class Station:
    """A recv and a restore with one key, or none, each behind a lossy link."""

    def __init__(self, run: measure.Run, name: str, *key: object) -> None:
        self.name, self.key, self.output = name, key, run.folder / name
        self.plain = run.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.plain.bind(("127.0.0.1", 0))
        sink = "%s:%d" % self.plain.getsockname()
        self.services = {
            "recv": run.nbfec("recv", "127.0.0.1:0", "--keep", "-o", self.output, *key),
            "restore": run.nbfec("restore", "127.0.0.1:0", sink, "--memory=4M", *key),
        }
        self.links = {}
        for command, service in self.services.items():
            address = service.event("listening")["address"]
            link = run.nbfec("link", "127.0.0.1:0", address, "--loss=5%", "--seed=1")
            self.links[command] = link.event("listening")["address"]
        self.samples: dict[str, list[tuple[float, int]]] = {"recv": [], "restore": []}

    def visit(self, dice: random.Random, data: Path, turn: int) -> None:
        """A sender and a protect come, among junk, and every seventh pair is killed."""
        with measure.Run() as guests, data.open() as file:
            source = (data, data.parent, "-")[turn % 3]
            words = [
                os.environ["NBFEC"],
                "send",
                source,
                self.links["recv"],
                "--rate=20M",
                *self.key,
            ]
            sender = guests.enter_context(
                subprocess.Popen(list(map(str, words)), stdin=file, stderr=subprocess.DEVNULL)
            )
            protect = guests.nbfec("protect", "127.0.0.1:0", self.links["restore"], *self.key)
            entrance = endpoint(protect.event("listening")["address"])
            for _ in range(dice.randrange(100)):
                self.plain.sendto(dice.randbytes(dice.randrange(1400)), entrance)
                for datagram in junk.transfer(dice):
                    self.plain.sendto(datagram, endpoint(dice.choice(list(self.links.values()))))
                time.sleep(0.001)
            if turn % 7 == 0:
                sender.kill()
                protect.child.kill()

    def sample(self, data: Path, counts: bool) -> None:
        for path in [*self.output.glob("[!.]*"), *self.output.glob("tree/*")]:
            if path.is_file():
                if path.read_bytes() != data.read_bytes():
                    sys.exit(f"{path.name} arrived wrong")
                path.unlink()
        for command, service in self.services.items():
            if service.ended():
                sys.exit(f"{command} has ended:\n{service.said()[-2000:]}")
            if counts:
                self.samples[command].append((service.mebibytes(), service.descriptors()))

    def judge(self) -> None:
        """Compares the medians of the first and the last third."""
        for command, service in self.services.items():
            service.stop()
            summary, samples = service.event("summary"), self.samples[command]
            third = len(samples) // 3
            cells = []
            for column, slack in enumerate((SLACK_MEBIBYTES, SLACK_DESCRIPTORS)):
                early, late = (
                    statistics.median(sample[column] for sample in part)
                    for part in (samples[:third], samples[-third:])
                )
                cells.append(measure.target(f"{early:.1f} to {late:.1f}", late <= early + slack))
            done = summary["delivered" if command == "recv" else "received"]
            measure.row(f"{command}, {self.name}", measure.target(str(done), done > 0), *cells)


def soak(minutes: float) -> None:
    with measure.Run() as run:
        (run.folder / "tree").mkdir()
        data = run.file(300_000).rename(run.folder / "tree" / "data.bin")
        run.nbfec("keygen", run.folder / "key").wait()
        stations = [Station(run, "open"), Station(run, "keyed", "--key", run.folder / "key")]
        dice, warm, turn = random.Random(1), time.monotonic() + WARMING_SECONDS, 0
        while (now := time.monotonic()) < warm + 60 * minutes:
            turn += 1
            for station in stations:
                station.visit(dice, data, turn)
            time.sleep(max(0.1, now + ROUND_SECONDS - time.monotonic()))
            for station in stations:
                station.sample(data, now >= warm)
        measure.table(f"Soak of {minutes:g} min", "service", "delivered", "MiB", "descriptors")
        for station in stations:
            station.judge()


length = sys.argv[1] if sys.argv[1:] else "10"
if not length.isdecimal() or not int(length):
    sys.exit("MINUTES is a whole number, at least 1")
soak(int(length))
sys.exit(f"\nnot flat, or idle: {'; '.join(measure.missed)}" if measure.missed else 0)
