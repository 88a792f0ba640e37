"""Runs real nbfec processes, on loopback or a network of our own, and reports results as TAP."""

import json
import os
import random
import select
import socket
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from pathlib import Path

import network

PATIENCE = 60


class Process:
    """One nbfec command with --json. It is killed if it outlasts PATIENCE."""

    def __init__(self, *arguments, host=None, program="NBFEC", **options):
        self.log = tempfile.TemporaryFile()
        self.child = subprocess.Popen(
            [*(host.prefix if host else []), os.environ[program], *map(str, arguments), "--json"],
            stdout=subprocess.PIPE,
            stderr=self.log,
            **options,
        )
        self.watchdog = threading.Timer(PATIENCE, self.child.kill)
        self.watchdog.start()
        self.events = {}

    def event(self, name):
        """Waits for the first event of that name."""
        while name not in self.events:
            line = self.child.stdout.readline()
            assert line, f"no {name} event; the command said: {self.messages}"
            event = json.loads(line)
            self.events.setdefault(event["event"], event)
        return self.events[name]

    @property
    def address(self):
        return self.event("listening")["address"]

    @property
    def messages(self):
        return os.pread(self.log.fileno(), 1 << 20, 0).decode()

    def expect(self, status, message=""):
        assert self.child.wait() == status, f"exit {self.child.returncode}: {self.messages}"
        assert message in self.messages, self.messages
        # A sanitizer exits with 1 too.
        assert "Sanitizer" not in self.messages and "runtime error" not in self.messages
        return self

    def close(self):
        self.watchdog.cancel()
        self.child.kill()
        if not (self.child.stdout and self.child.stdout.closed):
            self.child.communicate()
        self.log.close()


def endpoint(address):
    host, port = address.rsplit(":", 1)
    return host, int(port)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def drained(address):
    """Whether the socket at that IPv4 address has been read empty."""
    rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    port = ":%04X" % endpoint(address)[1]
    return all(row[4].endswith(":00000000") for row in rows if row[1].endswith(port))


def waiting(bound):
    """The datagrams that a socket holds."""
    datagrams = []
    while select.select([bound], [], [], 0)[0]:
        datagrams.append(bound.recv(65536))
    return datagrams


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.output = self.folder / "out"

    def start(self, *arguments, **options):
        process = Process(*arguments, **options)
        self.addCleanup(process.close)
        return process

    def hosts(self, count):
        """Hosts of a new network, for start's host. Multicast is for these alone."""
        try:
            made = network.Network(count)
        except network.Unavailable as error:
            self.skipTest(f"cannot make network namespaces: {' '.join(str(error).split())}")
        self.addCleanup(made.close)
        return made.hosts

    def receiver(self, *arguments, **options):
        return self.start("recv", "127.0.0.1:0", "-o", self.output, *arguments, **options)

    def file(self, size, name="data.bin"):
        path = self.folder / name
        path.write_bytes(random.Random(size).randbytes(size))
        return path

    def socket(self):
        """A bound socket of the test's own, and its address."""
        bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.addCleanup(bound.close)
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(PATIENCE)
        return bound, "%s:%d" % bound.getsockname()

    def capture_all(self, source, *arguments, **options):
        """All that a sender makes of a source that fits in a socket's buffer."""
        bound, address = self.socket()
        self.start("send", source, address, *arguments, **options).expect(0)
        return waiting(bound)

    def feed(self, process, datagrams):
        """From self.tap, a socket that the test has made."""
        for datagram in datagrams:
            self.tap.sendto(datagram, endpoint(process.address))
        return process

    def assert_delivered(self, path):
        self.assertEqual(os.listdir(self.output), [path.name])
        self.assertTrue((self.output / path.name).read_bytes() == path.read_bytes())


def main():
    """Runs the tests whose names hold one of the arguments, or all."""
    tests = [
        test
        for suite in unittest.defaultTestLoader.loadTestsFromModule(sys.modules["__main__"])
        for test in suite
        if any(word in test.id() for word in sys.argv[1:] or [""])
    ]
    assert tests, "no such test"
    print(f"1..{len(tests)}")
    for number, test in enumerate(tests, 1):
        result = unittest.TestResult()
        test.run(result)
        for _, trace in result.errors + result.failures:
            print(trace, file=sys.stderr)
        skip = "".join(f" # SKIP {reason}" for _, reason in result.skipped)
        verdict = "ok" if result.wasSuccessful() else "not ok"
        print(f"{verdict} {number} - {test.id().rsplit('.', 1)[1]}{skip}", flush=True)
