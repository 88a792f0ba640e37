"""Each allocation of our own fails in turn: the command succeeds all the same, or says why not."""

import itertools
import os
import re
import shutil
import signal

import harness


class Allocations(harness.Case):
    def setUp(self):
        super().setUp()
        self.tap, _ = self.socket()
        self.key = self.folder / "key"
        self.start("keygen", self.key).expect(0)
        (self.folder / "tree" / "below").mkdir(parents=True)
        self.path = self.file(60_000, "tree/below/data.bin")

    def starve(self, *arguments, **options):
        """Yields a run for each allocation, up to one in which none failed."""
        for number in itertools.count(1):
            shutil.rmtree(self.output, ignore_errors=True)
            environment = os.environ | {"NBFEC_STARVE": str(number)}
            process = harness.Process(
                *arguments, program="NBFEC_STARVED", env=environment, **options
            )
            try:
                yield process
                failed = process.child.wait() != 0
                process.expect(int(failed))
                if failed:
                    self.assertRegex(process.messages, re.compile("starved.*memory", re.S))
                if "starved" not in process.messages:
                    return self.assertGreater(number, 3)
            finally:
                process.close()

    def listens(self, process):
        try:
            return process.address
        except AssertionError:
            return None

    def assert_right(self, status):
        found = [path for path in self.output.rglob("*") if path.is_file()]
        whole = [
            path.read_bytes() == self.path.read_bytes() for path in found if path.name[0] != "."
        ]
        self.assertIn(whole, ([True], []) if status else ([True],))

    def receive(self, source, *options):
        with self.path.open() as file:
            datagrams = self.capture_all(source, "--max-loss=20%", "--key", self.key, stdin=file)
        del datagrams[3:6]
        for receiver in self.starve(
            "recv", "127.0.0.1:0", "-o", self.output, "--key", self.key, *options
        ):
            if self.listens(receiver):
                self.feed(receiver, datagrams)
            self.assert_right(receiver.child.wait())

    def test_recv_of_a_tree_with_a_command(self):
        self.receive(self.folder / "tree", "--exec", "true")

    def test_recv_of_a_pipe(self):
        self.receive("-")

    def send(self, source):
        receiver = self.receiver("--keep", "--key", self.key)
        link = self.start("link", "127.0.0.1:0", receiver.address, "--loss=5%", "--seed=1")
        self.output, delivered = self.folder / "unused", self.output
        with self.path.open() as file:
            for sender in self.starve("send", source, link.address, "--key", self.key, stdin=file):
                if sender.child.wait() == 0:
                    digest = sender.event("summary").get("sha256")
                    self.assertEqual(receiver.event("complete")["sha256"], digest)
                    del receiver.events["complete"]
                os.lseek(file.fileno(), 0, os.SEEK_SET)
        for path in [*delivered.glob("stdin-*"), *delivered.glob("tree/below/*")]:
            self.assertTrue(path.read_bytes() == self.path.read_bytes())

    def test_send_of_a_tree(self):
        self.send(self.folder / "tree")

    def test_send_of_a_pipe(self):
        self.send("-")

    def relay(self, command, datagrams, *options):
        """Yields what each run that did not fail has passed on."""
        sink, address = self.socket()
        for process in self.starve(command, "127.0.0.1:0", address, "--key", self.key, *options):
            if self.listens(process):
                self.feed(process, datagrams)
                harness.wait_until(
                    lambda: process.child.poll() is not None or harness.drained(process.address)
                )
                process.child.send_signal(signal.SIGINT)
            status, passed = process.child.wait(), harness.waiting(sink)
            if not status:
                yield passed

    def test_protect_and_restore(self):
        plain = [b"%03d" % number * 50 for number in range(40)]
        *_, protected = self.relay("protect", plain, "--latency=60s", "--repair=50%")
        del protected[3:6]
        for restored in self.relay("restore", protected):
            self.assertEqual(restored, [each for each in plain if each in restored])
        self.assertEqual(restored, plain)


harness.main()
