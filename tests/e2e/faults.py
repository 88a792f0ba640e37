"""Kills at seeded moments, a slow or failing disk, and the order in which a delivery reaches the disk."""

import os
import random
import re
import shutil
import subprocess
import time

import harness
import junk

PUBLISHING = ("ftruncate", "fchmod", "fsync", "renameat", "unlinkat", "mkdirat")


class Faults(harness.Case):
    def setUp(self):
        super().setUp()
        self.tap, _ = self.socket()
        self.trace = self.folder / "trace"
        (self.folder / "tree" / "below").mkdir(parents=True)
        names = ("data.bin", "tree/a", "tree/below/b")
        self.files = {name: self.file(20_000 + len(name), name).read_bytes() for name in names}

    def traced(self, *options):
        """A receiver under strace, whose tracer goes when it does."""
        prefix = ["strace", "-D", "-f", "-y", "-o", str(self.trace), *options]
        if subprocess.run([*prefix, "true"], stderr=subprocess.DEVNULL).returncode:
            self.skipTest("cannot trace a process")
        # LeakSanitizer needs to be the tracer. One worker makes the counts of calls repeat.
        environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0", "UV_THREADPOOL_SIZE": "1"}
        return self.receiver(host=type("Traced", (), {"prefix": prefix}), env=environment)

    def put_old(self):
        shutil.rmtree(self.output, ignore_errors=True)
        (self.output / "tree" / "below").mkdir(parents=True)
        for name in self.files:
            (self.output / name).write_bytes(b"old")

    def assert_files(self, source, may_be_old):
        for name, contents in self.files.items():
            allowed = [contents] * name.startswith(source)
            allowed += [b"old"] * (may_be_old or not allowed)
            self.assertTrue((self.output / name).read_bytes() in allowed, name)

    def test_a_kill_before_each_step_of_publishing(self):
        for source in ("data.bin", "tree"):
            datagrams, kills = self.capture_all(self.folder / source), 0
            for call in PUBLISHING:
                for count in range(1, 20):
                    self.put_old()
                    receiver = self.traced("-e", f"inject={call}:signal=KILL:when={count}")
                    if self.feed(receiver, datagrams).child.wait() == 0:
                        break
                    receiver.expect(-9)
                    kills += 1
                    self.assert_files(source, may_be_old=True)
                    self.feed(self.receiver(), datagrams).expect(0)
                    self.assert_files(source, may_be_old=False)
                    self.assertEqual(sorted(os.listdir(self.output)), ["data.bin", "tree"])
            self.assertGreater(kills, 5)

    def test_a_receiver_that_is_killed_again_and_again_gets_there(self):
        path, dice = self.file(3_000_000), random.Random(1)
        receiver = self.receiver()
        address = receiver.address
        self.start("send", path, address, "--forever", "--rate", "30M")
        for _ in range(12):
            time.sleep(dice.uniform(0, 0.35))
            receiver.close()
            if (self.output / path.name).exists():
                self.assertTrue((self.output / path.name).read_bytes() == path.read_bytes())
            receiver = self.start("recv", address, "-o", self.output)
        receiver.expect(0)
        self.assert_delivered(path)

    def test_killed_senders_leave_nothing_wrong(self):
        path, dice, receiver = self.file(400_000), random.Random(2), self.receiver("--keep")
        for number in range(12):
            with path.open() as file:
                sender = self.start(
                    "send", (path, "-")[number % 2], receiver.address, "--rate=20M", stdin=file
                )
            sender.event("start")
            time.sleep(dice.uniform(0, 0.2))
            sender.close()
        self.start("send", path, receiver.address, "--receivers=1").expect(0)
        for found in {self.output / path.name, *self.output.glob("stdin-*")}:
            self.assertTrue(found.read_bytes() == path.read_bytes())

    def test_a_delivery_is_on_disk_before_it_is_told(self):
        (self.folder / "many").mkdir()
        for number in range(40):
            self.file(number, f"many/{number}")
        for source in (*(self.folder / name for name in ("data.bin", "tree", "many")), "-"):
            with (self.folder / "data.bin").open() as file:
                datagrams = self.capture_all(source, stdin=file)
            receiver = self.traced("-e", "trace=/write,fsync,syncfs,/rename")
            self.feed(receiver, datagrams).expect(0)
            harness.wait_until(lambda: "summary" in self.trace.read_text())
            before, _ = self.trace.read_text().split("recv: received ")
            unflushed, renames = set(), 0
            for call, path in re.findall(r"(\w+)\(\d+<([^>]*)>", before):
                if call.startswith("pwrite") and not path.endswith(".journal"):
                    # A tree is copied out of its partial download.
                    unflushed = {each for each in unflushed if not each.endswith(".part")} | {path}
                elif call.startswith("rename"):
                    self.assertEqual(unflushed, set())
                    unflushed, renames = {os.path.realpath(self.output)}, renames + 1
                elif "sync" in call:
                    unflushed = unflushed - {path} if call == "fsync" else set()
            self.assertEqual((unflushed, renames), (set(), 1))

    def test_blocks_that_are_slow_to_solve_hold_up_no_other_transfer(self):
        honest = self.capture_all(self.folder / "data.bin")
        slow = [junk.datagram(1, id, 1, 100, block=n) for n in range(100) for id in (1, 2)]
        # Each block of those takes a tenth of a second, and the last shows them to be corrupt.
        receiver = self.traced("-e", "inject=pread64:delay_enter=50000")
        for datagrams in (honest[:9], slow[:100], slow[100:], honest[10:]):
            self.feed(receiver, datagrams)
            harness.wait_until(lambda: harness.drained(receiver.address))
        self.assertNotIn("corrupt", receiver.expect(0).messages)
        self.assertEqual(receiver.event("complete")["repaired"], 1)

    def test_a_flush_that_fails_is_no_delivery(self):
        for source in ("data.bin", "tree"):
            self.put_old()
            receiver = self.traced("-e", "inject=fsync:error=EIO")
            self.feed(receiver, self.capture_all(self.folder / source)).expect(1, "Input/output")
            self.assert_files("nothing", may_be_old=True)


harness.main()
