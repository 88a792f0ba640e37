"""What the benchmarks of the commands share: measured processes, tables and targets."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from network import SEARCH_PATH, Host, Network

PATIENCE = 600
missed: list[str] = []


def until(condition: Callable[[], object], patience: float = 30, step: float = 0.002) -> bool:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(step)
    return True


class Program:
    """A running process, with what it has printed and, once it has ended, what it used."""

    def __init__(self, words: Sequence[object], host: Host | None) -> None:
        self.log = tempfile.TemporaryFile("a+")
        self.started = time.monotonic()
        self.child = subprocess.Popen(
            [*(host.prefix if host else []), *map(str, words)],
            stdin=subprocess.DEVNULL,
            stdout=self.log,
            stderr=self.log,
            env={**os.environ, "PATH": SEARCH_PATH},
        )
        self.seconds = self.user_seconds = 0.0
        self.peak_mebibytes = 0.0

    def ended(self) -> bool:
        if self.child.returncode is None:
            pid, status, usage = os.wait4(self.child.pid, os.WNOHANG)
            if pid:
                self.child.returncode = os.waitstatus_to_exitcode(status)
                self.seconds = time.monotonic() - self.started
                self.user_seconds, self.peak_mebibytes = usage.ru_utime, usage.ru_maxrss / 1024
        return self.child.returncode is not None

    def wait(self, patience: float = PATIENCE) -> bool:
        """Whether it succeeded in time. It has ended either way."""
        until(self.ended, patience)
        self.stop()
        return self.child.returncode == 0

    def stop(self) -> None:
        for number in (signal.SIGTERM, signal.SIGKILL):
            if not self.ended():
                os.kill(self.child.pid, number)
                until(self.ended, 10)

    def said(self) -> str:
        return os.pread(self.log.fileno(), 1 << 26, 0).decode(errors="replace")

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = self.said().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith(f'{{"event":"{name}"')]

    def event(self, name: str) -> dict[str, Any]:
        if not until(lambda: self.events(name)):
            sys.exit(f"no {name} event came:\n{self.said()}")
        return self.events(name)[0]

    def mebibytes(self) -> float:
        pages = int(Path(f"/proc/{self.child.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.child.pid}/fd"))


class Run(ExitStack):
    """A folder, hosts and processes, all of which go when the run ends."""

    def __init__(self, hosts: int = 0) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        self.hosts: list[Host] = []
        if hosts:
            network = Network(hosts)
            self.callback(network.close)
            self.hosts = network.hosts

    def start(self, *words: object, host: Host | None = None) -> Program:
        program = Program(words, host)
        self.callback(program.stop)
        return program

    def nbfec(self, *words: object, host: Host | None = None) -> Program:
        return self.start(os.environ["NBFEC"], *words, "--json", host=host)

    def file(self, size: int) -> Path:
        path = self.folder / "data.bin"
        with path.open("wb") as file:
            for offset in range(0, size, 1 << 24):
                file.write(os.urandom(min(1 << 24, size - offset)))
            os.fsync(file.fileno())
        return path


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def target(text: str, met: bool) -> str:
    """The cell, in bold if its target is missed."""
    if not met:
        missed.append(text)
    return text if met else f"**{text}**"


def main(*parts: Callable[[], None]) -> None:
    """Runs the parts that the arguments name, or all, and fails if a target is missed."""
    known = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"the parts are: {', '.join(known)}")
    for name in sys.argv[1:] or known:
        known[name]()
    sys.exit(f"\ntargets missed: {'; '.join(missed)}" if missed else 0)
