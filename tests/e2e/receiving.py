"""The receiver as a service: reports, --keep, resuming and limits."""

import json
import os
import re
import signal
import struct
import subprocess
import time
from pathlib import Path

import bundles
import harness
from bundles import sealed
from harness import wait_until

REPORT, THANKS = 0x30, 0x40


def kill(process):
    process.child.kill()
    process.child.wait()


def next_event(process, name):
    while (event := json.loads(process.child.stdout.readline()))["event"] != name:
        pass
    return event


class Receiving(harness.Case):
    def capture(self, count, *options):
        """A file of 60 packets, and the first datagrams that a sender makes of it."""
        path = self.file(60 * 1408 - 200)
        self.tap, address = self.socket()
        sender = self.start("send", path, address, "--rate", "5M", *(options or ["--forever"]))
        datagrams = [self.tap.recv(2000) for _ in range(count)]
        kill(sender)
        self.assertEqual(struct.unpack(">H", datagrams[0][20:22]), (60,))
        self.tap, _ = self.socket()
        return path, datagrams

    def hidden(self, suffix):
        return sorted(self.output.glob(".nbfec-*." + suffix))

    def wait_for_records(self, count, journals=1):
        sizes = [32 + 16 * count] * journals
        wait_until(lambda: [path.stat().st_size for path in self.hidden("journal")] == sizes)

    def test_reports_are_repeated_until_thanks(self):
        path, datagrams = self.capture(60, "--receivers", 1)
        receiver = self.feed(self.receiver("--keep"), datagrams)
        reports, flags = [], []
        while flags.count(0) < 3:
            reports.append(self.tap.recv(200))
            flags.append(reports[-1][27])
        self.assert_delivered(path)
        self.assertEqual(flags, [1] * max(4, len(flags) - 3) + [0] * 3)
        for number, (report, flag) in enumerate(zip(reports, flags)):
            header = b"\xfe\xc1" + bytes([REPORT]) + number.to_bytes(5, "big") + datagrams[0][8:16]
            fields = reports[0][16:24] + flag.to_bytes(4, "big")
            self.assertEqual(report, sealed(header + fields + os.uname().nodename.encode()))
        self.feed(receiver, [sealed(report[:2] + bytes([THANKS]) + report[3:28])])
        self.tap.settimeout(0.4)
        with self.assertRaises(TimeoutError):
            for _ in range(8):
                self.tap.recv(200)

    def test_a_delivery_needs_no_return_path(self):
        path, receiver = self.file(100_000), self.receiver()
        link = self.start("link", "127.0.0.1:0", receiver.address, "--return-loss=100%")
        self.start("send", path, link.address, "--receivers", 1, "--rate", "10M")
        receiver.expect(0)
        self.assert_delivered(path)

    def test_a_late_joiner_needs_hardly_more_than_the_file(self):
        path, datagrams = self.capture(170)
        receiver = self.feed(self.receiver(), datagrams[107:]).expect(0)
        self.assert_delivered(path)
        self.assertEqual(receiver.event("complete")["repaired"], 60)

    def test_keep_outlives_a_bad_transfer_and_fetches_a_carousel_once(self):
        path, carousel = self.capture(130)
        receiver = self.feed(self.receiver("--keep"), carousel[:60])
        next_event(receiver, "complete")
        self.feed(receiver, carousel[60:])
        bundles.send(self.tap, receiver.address, [bundles.entry(bundles.FILE, "../x")])
        self.assertIn("transfer", next_event(receiver, "error"))
        descriptors = Path(f"/proc/{receiver.child.pid}/fd")
        before = len(os.listdir(descriptors))
        for number in range(100):
            entry = bundles.entry(bundles.FILE, "count", b"%d" % number)
            bundles.send(self.tap, receiver.address, [entry])
            self.assertEqual(next_event(receiver, "complete")["name"], "count")
        wait_until(lambda: len(os.listdir(descriptors)) <= before)
        receiver.child.terminate()
        self.assertEqual(receiver.expect(0).event("summary")["delivered"], 101)
        self.assertEqual(sorted(os.listdir(self.output)), ["count", path.name])

    def test_ten_senders_at_once_never_mix(self):
        receiver = self.receiver("--keep", "--memory", "32M")
        paths = [self.file(300_000 + number, f"{number}.bin") for number in range(10)]
        options = [receiver.address, "--rate", "5M", "--receivers", 1]
        for sender in [self.start("send", path, *options) for path in paths]:
            sender.expect(0)
        for path in paths:
            self.assertTrue((self.output / path.name).read_bytes() == path.read_bytes())

    def test_a_receiver_keeps_what_it_had_however_it_ends(self):
        path, datagrams = self.capture(130)
        scattered = datagrams[::2]
        killed = self.feed(self.receiver(), scattered[20:40])
        self.wait_for_records(20)
        kill(killed)
        timed = self.feed(self.receiver("--timeout", "1s"), scattered[40:55]).expect(3, "is kept")
        self.assertEqual(timed.event("resumed")["packets"], 20)
        incomplete = timed.event("incomplete")
        self.assertEqual((incomplete["missing"], incomplete["kept"]), (25, True))
        last = self.feed(self.receiver(), scattered[55:] + scattered[:20]).expect(0)
        self.assertEqual(last.event("resumed")["packets"], 35)
        self.assert_delivered(path)

    def test_a_whole_download_outlives_an_obstacle_to_its_name(self):
        path, datagrams = self.capture(70)
        (self.output / path.name).mkdir(parents=True)
        self.feed(self.receiver(), datagrams[:60]).expect(1, "in the way").expect(1, "is kept")
        (self.output / path.name).rmdir()
        again = self.feed(self.receiver("--timeout", "5s"), datagrams[60:]).expect(0)
        self.assertEqual(again.event("resumed")["packets"], 60)
        self.assert_delivered(path)

    def test_a_failed_download_is_kept_only_until_its_sender_ends(self):
        path, receiver = self.file(100_000), self.receiver("--keep")
        (self.output / path.name).mkdir(parents=True)
        sender = self.start("send", path, receiver.address, "--forever", "--rate", "5M")
        receiver.event("error")
        self.assertEqual(len(self.hidden("part")), 1)
        sender.child.terminate()
        wait_until(lambda: os.listdir(self.output) == [path.name])

    def test_damage_costs_only_the_packets_that_it_touches(self):
        path, datagrams = self.capture(110)
        killed = self.feed(self.receiver(), datagrams[40:80])
        self.wait_for_records(40)
        kill(killed)
        (part,), (journal,) = self.hidden("part"), self.hidden("journal")
        header = b"nbfec-j\x01" + datagrams[0][8:16] + struct.pack(">4I", 1408, 60, 1, 0)
        fields, packet = struct.pack(">HII", 0, 40, 0), datagrams[40][28:-4]
        covered = header + fields + struct.pack(">Q", bundles.XXH3(packet, len(packet)))
        checksum = struct.pack(">Q", bundles.XXH3(covered, len(covered)))[2:]
        self.assertEqual(journal.read_bytes()[:48], header + fields + checksum)
        # A source packet, a repair packet, the header, a record, and the end of each file.
        for file, offsets, cut in ((part, (45 * 1408, 63 * 1408), 1409), (journal, (3, 50), 5)):
            data = bytearray(file.read_bytes())
            for offset in offsets:
                data[offset] ^= 1
            file.write_bytes(data[:-cut])
        receiver = self.feed(self.receiver(), datagrams[80:]).expect(0)
        self.assertEqual(receiver.event("resumed")["packets"], 35)
        self.assert_delivered(path)

    def test_two_receivers_share_a_folder(self):
        path, datagrams = self.capture(60)
        receivers = [self.feed(self.receiver(), datagrams[:30]) for _ in range(2)]
        self.wait_for_records(30, journals=2)
        for receiver in receivers:
            self.feed(receiver, datagrams[30:]).expect(0)
        self.assert_delivered(path)

    def test_only_stale_partials_that_nobody_holds_are_removed(self):
        _, datagrams = self.capture(9)
        self.feed(self.receiver(), datagrams)
        self.wait_for_records(9)
        names = [f".nbfec-{n:016x}-0.{suffix}" for n in (1, 2) for suffix in ("part", "journal")]
        for name in names + [".nbfec-notes.part"]:
            (self.output / name).touch()
        everything = set(os.listdir(self.output))
        for name in everything:
            os.utime(
                self.output / name, (0, time.time() - 3600 * (23 if name in names[2:] else 25))
            )
        self.receiver("--timeout", "1ms").expect(3)
        self.assertEqual(set(os.listdir(self.output)), everything - set(names[:2]))

    def test_a_refusal_names_the_limit_that_would_do(self):
        path = self.file(3_000_000)
        for option, value in (("--max-size", "2M"), ("--memory", "18M")):
            receiver = self.receiver(option, value)
            self.start("send", path, receiver.address, "--forever")
            needed = re.search(r"needs \D*(\d+[KM])", receiver.expect(1, option).messages)[1]
            receiver = self.receiver(option, needed)
            self.start("send", path, receiver.address, "--receivers", 1).expect(0)
            receiver.expect(0)
        self.assert_delivered(path)
        self.receiver("--memory", "1M").expect(2, "the least is 18M")

    def test_a_full_disk_is_named_early_and_late(self):
        self.output.mkdir()
        script = 'mount -t tmpfs -o size=1M none "$0" && exec "$@"'
        prefix = ["unshare", "-rm", "sh", "-c", script, str(self.output)]
        if subprocess.run([*prefix, "true"], stderr=subprocess.DEVNULL).returncode:
            self.skipTest("cannot mount a small file system in a namespace")
        host = type("Small", (), {"prefix": prefix})
        early = self.receiver(host=host)
        self.start("send", self.file(2_000_000), early.address)
        early.expect(1, "the transfer needs 1.9 MiB")
        late = self.receiver(host=host)
        self.start("send", self.file(1_038_000), late.address)
        late.expect(1, "No space left on device")

    def test_our_own_drops_are_not_blamed_on_the_network(self):
        path, receiver = self.file(6_000_000), self.receiver()
        address = harness.endpoint(receiver.address)
        self.start("send", path, receiver.address, "--forever", "--rate", "20M")
        self.assertGreater(receiver.event("progress")["seconds_left"], 0)
        receiver.child.send_signal(signal.SIGSTOP)
        tap, _ = self.socket()
        for _ in range(40_000):
            tap.sendto(bytes(1400), address)
        time.sleep(0.2)
        receiver.child.send_signal(signal.SIGCONT)
        while not (progress := next_event(receiver, "progress"))["overflow"]:
            pass
        self.assertEqual((progress["lost"], progress["loss"]), (0, 0))
        self.assertIn("our own socket dropped", receiver.messages)


harness.main()
