"""Receiving pipes, and writing to standard output."""

import hashlib
import json
import os
import select
import subprocess
import time

import harness


class Writer(harness.Process):
    """A receiver with -o -, whose events come on standard error."""

    def event(self, name):
        deadline = time.monotonic() + harness.PATIENCE
        while True:
            ended = self.child.poll() is not None
            for event in map(json.loads, self.messages.split("\n")[:-1]):
                if event["event"] == name:
                    return event
            assert not ended and time.monotonic() < deadline, f"no {name} event: {self.messages}"
            time.sleep(0.01)


class Output(harness.Case):
    def writer(self, *options):
        self.output.mkdir(exist_ok=True)
        environment = {**os.environ, "TMPDIR": str(self.output)}
        process = Writer("recv", "127.0.0.1:0", "-o", "-", *options, env=environment)
        self.addCleanup(process.close)
        return process

    def pipe(self, path, address, *options):
        with path.open("rb") as source:
            return self.start("send", "-", address, *options, stdin=source)

    def segments(self):
        """The datagrams of a pipe of three segments, by segment; and a socket to send them."""
        tap, address = self.socket()
        sender = self.start("send", "-", address, stdin=subprocess.PIPE)
        segments = [[], [], []]
        for number, word in enumerate((b"one", b"two", b"three")):
            sender.child.stdin.write(word)
            sender.child.stdin.flush()
            while len(segments[number]) < 3:
                datagram = tap.recv(2000)
                segments[datagram[23]].append(datagram)
        return segments, tap

    def test_a_pipe_crosses_a_lossy_link_to_a_late_reader(self):
        path, receiver = self.file(9_000_000), self.writer()
        link = self.start("link", "127.0.0.1:0", receiver.address, "--loss=10%", "--seed=1")
        self.pipe(path, link.address, "--max-loss=30%", "--memory=24M").expect(0)
        self.assertTrue(receiver.child.stdout.read() == path.read_bytes())
        complete = receiver.expect(0).event("complete")
        self.assertEqual(complete["sha256"], hashlib.sha256(path.read_bytes()).hexdigest())
        self.assertGreater(complete["repaired"], 400)

    def test_a_pipe_into_a_folder(self):
        for size in (0, 500_000):
            path, receiver = self.file(size), self.receiver()
            self.pipe(path, receiver.address).expect(0)
            name = "stdin-" + receiver.expect(0).event("start")["transfer"]
            self.assert_delivered(path.rename(self.folder / name))
            os.remove(self.output / name)
        receiver = self.receiver("--max-size", "100K")
        self.pipe(self.folder / name, receiver.address)
        receiver.expect(1, "--max-size")
        self.assertEqual(os.listdir(self.output), [])

    def test_one_file_goes_to_standard_output_but_a_tree_does_not(self):
        for size in (0, 2_500_000):
            path, receiver = self.file(size), self.writer()
            self.start("send", path, receiver.address, "--forever")
            self.assertTrue(receiver.child.stdout.read() == path.read_bytes())
            receiver.expect(0)
        receiver = self.writer()
        self.start("send", self.file(1, "a"), self.file(2, "b"), receiver.address)
        self.assertEqual(receiver.child.stdout.read(), b"")
        receiver.expect(1, "use -o DIR")
        self.assertEqual(os.listdir(self.output), [])
        self.writer("--keep").expect(2, "--keep needs a folder")

    def test_a_gap_ends_the_output_with_its_cause(self):
        (one, two, three), tap = self.segments()
        for datagrams, output, cause in (
            (two + three, b"", "missed_start"),
            (one + three, b"one", "lost_segment"),
            (two + one + three, b"onetwothree", "stopped"),
        ):
            receiver = self.writer("--timeout", "1s")
            for datagram in datagrams:
                tap.sendto(datagram, harness.endpoint(receiver.address))
            self.assertEqual(receiver.child.stdout.read(), output)
            incomplete = receiver.expect(3).event("incomplete")
            self.assertEqual((incomplete["cause"], incomplete["written"]), (cause, len(output)))

    def test_a_closed_pipe(self):
        receiver = self.writer()
        self.pipe(self.file(1_000_000), receiver.address)
        receiver.child.stdout.read(10)
        receiver.child.stdout.close()
        receiver.child.stdout = None
        receiver.expect(1, "the reader closed the pipe")

    def test_a_reader_that_takes_nothing_does_not_stall_a_signal(self):
        path, receiver = self.file(1_000_000), self.writer()
        self.pipe(path, receiver.address).expect(0)
        select.select([receiver.child.stdout], [], [], harness.PATIENCE)
        receiver.child.terminate()
        written = receiver.expect(3).event("incomplete")["written"]
        self.assertTrue(receiver.child.stdout.read() == path.read_bytes()[:written])


harness.main()
