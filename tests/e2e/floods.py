"""Junk that is well formed: it must cost little, and leave honest transfers alone."""

import json
import os
import random
import re
import subprocess
import time
from pathlib import Path

import bundles
import harness
import junk


class Floods(harness.Case):
    def setUp(self):
        super().setUp()
        self.tap, _ = self.socket()
        self.dice = random.Random(1)

    def flood(self, receiver, count):
        for _ in range(count // 10):
            self.feed(receiver, [each for _ in range(10) for each in junk.transfer(self.dice)])
            time.sleep(0.002)

    def test_a_transfer_that_starts_in_a_flood_arrives_and_the_log_stays_short(self):
        path, receiver = self.file(500_000), self.receiver("--memory=64M", "--max-size=1G")
        address, started = receiver.address, time.monotonic()
        # At once, so that a pause of this test cannot pass for the end of the junk.
        self.feed(receiver, [junk.datagram(id, n, 9) for id in range(200) for n in range(2)])
        self.flood(receiver, 1500)
        status = Path(f"/proc/{receiver.child.pid}/status").read_text()
        if "san.so" not in Path(f"/proc/{receiver.child.pid}/maps").read_text():
            self.assertLess(int(re.search(r"VmHWM:\s*(\d+)", status)[1]), 64 * 1024)
        self.start("send", path, address, "--rate", "10M", "--forever")
        while receiver.child.poll() is None:
            self.flood(receiver, 10)
        receiver.expect(0, "a flood of transfers")
        self.assert_delivered(path)
        self.assertLess(receiver.messages.count("\n"), 4 * (110 + time.monotonic() - started))

    def test_a_flood_that_has_passed_leaves_the_receiver_waiting(self):
        receiver = self.receiver()
        self.feed(receiver, [junk.datagram(1, 0, 9), junk.datagram(1, 1, 9)])
        while "a flood" not in receiver.messages:
            self.assertIsNone(receiver.child.poll())
            self.feed(receiver, [junk.datagram(self.dice.getrandbits(64), 0, 1)])
            time.sleep(0.001)
        self.feed(receiver, [junk.datagram(1, 2, 0, kind=junk.END)])
        with self.assertRaises(subprocess.TimeoutExpired):
            receiver.child.wait(1.5)
        path = self.file(50_000)
        self.start("send", path, receiver.address)
        receiver.expect(0)
        self.assert_delivered(path)

    def test_failed_strays_do_not_end_a_pipe_that_is_silent(self):
        receiver = self.receiver("--max-size=1G")
        sender = self.start("send", "-", receiver.address, stdin=subprocess.PIPE)
        os.write(sender.child.stdin.fileno(), b"before ")
        receiver.event("start")
        strays = [junk.datagram(1, 0, 1), junk.datagram(2, 0, 9), junk.datagram(2, 1, 9)]
        strays += [junk.datagram(2, 2, 0, kind=junk.END)]
        self.feed(receiver, strays + [junk.datagram(3, n, 65535, 16000) for n in range(2)])
        with self.assertRaises(subprocess.TimeoutExpired):
            receiver.child.wait(5.5)
        sender.child.communicate(b"and after")
        receiver.expect(0, "corrupt").expect(0, "--max-size").expect(0, "incomplete")
        self.assertEqual(
            [path.read_bytes() for path in self.output.iterdir()], [b"before and after"]
        )

    def test_a_few_datagrams_do_not_touch_the_disk(self):
        receiver = self.receiver("--timeout=500ms")
        self.feed(receiver, [junk.datagram(id, n, 4096, 99) for id in (1, 2) for n in range(7)])
        self.feed(receiver, [junk.datagram(2, 7, 4096, 99)]).expect(3)
        self.assertEqual({name.split("-")[1] for name in os.listdir(self.output)}, {f"{2:016}"})

    def test_kept_downloads_do_not_pile_up_and_the_largest_stays(self):
        receiver = self.receiver("--keep")
        (self.output / "taken").mkdir(parents=True)
        for number in range(80):
            contents = b"%d" % number * (1 if number else 9000)
            bundles.send(
                self.tap, receiver.address, [bundles.entry(bundles.FILE, "taken", contents)]
            )
            receiver.event("error")
            del receiver.events["error"]
        sizes = [path.stat().st_size for path in self.output.glob(".nbfec-*.part")]
        self.assertEqual(len(sizes), 64)
        self.assertGreater(max(sizes), 9000)

    def test_a_false_packet_yields_no_tree_and_no_pipe(self):
        (self.folder / "tree").mkdir()
        path = self.file(9000, "tree/a")
        for source, output in ((path.parent, self.output), ("-", self.output), ("-", "-")):
            with path.open() as file:
                datagrams = self.capture_all(source, stdin=file)
            altered = bytearray(datagrams[1][:-4])
            altered[99] ^= 1
            receiver = self.receiver("-o", output)
            if output == "-":
                harness.wait_until(lambda: "\n" in receiver.messages)
                receiver.events["listening"] = json.loads(receiver.messages)
            self.feed(receiver, [bundles.sealed(bytes(altered))] + datagrams).expect(1, "corrupt")
            self.assertEqual(os.listdir(self.output), [])
            self.assertTrue(output != "-" or not receiver.child.stdout.read())


harness.main()
