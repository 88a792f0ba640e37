"""The flags and events of release 1 have to be in every later release, which may add others.

A line of v1/flags.txt is a command and a flag. A line of v1/events.txt is a command, an event, and
fields that one such event must have together: a.b is a field of the object a, or of the objects in
the list a, and a=b is a field with that value. Never change either file.
"""

import os
import re
import subprocess

import harness
import version1

LOCAL = "127.0.0.1:0"
SMALL_CODE = "--lambda 2:1 --rho 4:1 --field 4 --code-rate 0.4".split()


def pinned(name):
    return [line.split() for line in (version1.FOLDER / name).read_text().splitlines()]


def fields(value, path=""):
    """All that events.txt could say of a JSON value."""
    if isinstance(value, list):
        return {field for item in value for field in fields(item, path)}
    if not isinstance(value, dict):
        return {f"{path}={value}"} if isinstance(value, str) else set()
    paths = {f"{path}.{name}" if path else name: item for name, item in value.items()}
    return set(paths).union(*(fields(item, inner) for inner, item in paths.items()))


class Interface(harness.Case):
    def setUp(self):
        super().setUp()
        self.tap, self.sink = self.socket()
        self.runs = []

    def start(self, command, *arguments, **options):
        process = super().start(command, *arguments, **options)
        self.runs.append((command, process))
        return process

    def stop(self, process, after, status):
        process.event(after)
        process.child.terminate()
        process.event("summary")
        process.expect(status)

    def finish(self, process, last="summary", status=0):
        process.event(last)
        process.expect(status)

    def exposed_key(self):
        """It draws a warning."""
        path = self.folder / "key"
        path.write_text(version1.KEY_TEXT)
        path.chmod(0o644)
        return ["--key", path]

    def assert_events(self, command):
        """Among the first events of each name, in this test's runs of that command."""
        self.finish(self.start(command, "--no-such-flag"), "error", 2)
        events = [
            each for name, run in self.runs if name == command for each in run.events.values()
        ]
        lines = [line[1:] for line in pinned("events.txt") if line[0] == command]
        self.assertTrue(lines)
        for name, *wanted in lines:
            lacks = [set(wanted) - fields(event) for event in events if event["event"] == name]
            self.assertTrue(lacks, f"{command} has no {name} event")
            self.assertFalse(min(lacks, key=len), f"missing from {command}'s {name} event")

    def test_flags(self):
        lines = pinned("flags.txt")
        for command in sorted({command for command, _ in lines}):
            text = subprocess.check_output([os.environ["NBFEC"], command, "--help"], text=True)
            offered = set(re.findall(r"^  (-\S+)", text, re.MULTILINE))
            wanted = {flag for name, flag in lines if name == command}
            self.assertFalse(wanted - offered, f"missing from {command} --help")

    def test_send(self):
        slow = self.start(
            "send", self.file(100_000), self.sink, "--rate", "20k", *self.exposed_key()
        )
        path = self.file(100, "small")
        self.finish(self.start("send", path, self.receiver("--keep").address, "--receivers", 1))
        with path.open("rb") as pipe:
            self.finish(self.start("send", "-", self.sink, stdin=pipe))
        self.stop(slow, "progress", 3)
        self.assert_events("send")

    def test_recv(self):
        def hear(datagrams, *options):
            output = self.folder / f"out-{len(self.runs)}"
            return self.feed(self.start("recv", LOCAL, "-o", output, *options), datagrams)

        tree, pipe = (list(version1.datagrams(name)) for name in ("tree", "pipe"))
        ends = [datagram for datagram in tree if datagram[2] == 0x10]
        second_segment = [datagram for datagram in pipe if datagram[22:24] == b"\0\1"]
        stopped = [self.feed(self.receiver(), tree[:20]), hear(pipe[:2])]
        ended = hear(tree[:20] + ends)
        broken = [hear(second_segment), hear(pipe[:2] + second_segment)]
        self.finish(hear(tree, "--exec", "true"))
        self.finish(hear(tree[:20], "--max-size", "1K"), status=1)
        self.stop(hear([], *self.exposed_key()), "listening", 3)
        for receiver in stopped:
            self.stop(receiver, "progress", 3)
        self.stop(self.feed(self.receiver(), tree[20:40]), "resumed", 3)
        for receiver in (ended, *broken):
            self.finish(receiver, status=3)
        self.assert_events("recv")

    def test_protect(self):
        protect = self.start("protect", LOCAL, self.sink, *self.exposed_key())
        self.stop(self.feed(protect, [b"datagram"]), "progress", 0)
        self.assert_events("protect")

    def test_restore(self):
        restore = self.start("restore", LOCAL, self.sink, *self.exposed_key())
        self.stop(self.feed(restore, version1.datagrams("keyed-stream")), "progress", 0)
        self.assert_events("restore")

    def test_link(self):
        # A datagram that waits keeps it from falling idle, which would pause its progress.
        link = self.start("link", LOCAL, self.sink, "--delay", "60s")
        self.stop(self.feed(link, [b"datagram"]), "progress", 0)
        self.assert_events("link")

    def test_keygen(self):
        self.finish(self.start("keygen", self.folder / "key"))
        self.assert_events("keygen")

    def test_simulate(self):
        simulate = self.start("simulate", "-k", 10, "--loss", "10%", "--trials", 10_000_000)
        simulate.event("progress")
        simulate.child.terminate()
        self.finish(simulate, "result")
        self.assert_events("simulate")

    def test_threshold(self):
        self.finish(self.start("threshold", *SMALL_CODE), "result")
        self.assert_events("threshold")

    def test_optimize(self):
        self.finish(self.start("optimize", *SMALL_CODE), "result")
        self.assert_events("optimize")


harness.main()
