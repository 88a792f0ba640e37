"""Files that arrive."""

import hashlib
import os
import socket

import harness


class Delivery(harness.Case):
    def cross(self, path, loss, max_loss, rate="100M", options=()):
        receiver = self.receiver()
        link = self.start("link", "127.0.0.1:0", receiver.address, "--loss", loss, "--seed", 1)
        options = ["--max-loss", max_loss, "--rate", rate, *options]
        sender = self.start("send", path, link.address, *options)
        sender.expect(0)
        receiver.expect(0)
        self.assert_delivered(path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        self.assertEqual(sender.event("summary")["sha256"], digest)
        self.assertEqual(receiver.event("complete")["sha256"], digest)
        return sender, receiver

    def test_many_blocks_cross_a_lossy_link(self):
        sender, receiver = self.cross(self.file(12_345_678), "20%", "30%")
        self.assertEqual(sender.event("start")["blocks"], 3)
        self.assertGreater(receiver.event("complete")["repaired"], 1500)
        summary = sender.event("summary")
        self.assertLess(8 * summary["wire_bytes"] / summary["seconds"], 102e6)

    def test_repair_from_several_passes_is_right(self):
        sender, _ = self.cross(self.file(900_000), "85%", "90%")
        self.assertGreater(sender.event("start")["repair_packets"], 4 * 1024)

    def test_the_paper_profile_needs_no_flag_at_the_receiver(self):
        for size in (1, 20_000, 6_000_000):
            with self.subTest(size=size):
                options = ["--profile", "paper"]
                _, receiver = self.cross(self.file(size), "30%", "30%", "200M", options)
        # The fountain profile would need a packet or two.
        self.assertGreater(receiver.event("complete")["overhead"], 10)

    def test_sizes_around_a_packet(self):
        for size in (0, 1, 1300, 1408, 1409, 2816, 100_000):
            with self.subTest(size=size):
                self.cross(self.file(size), "30%", "30%")

    def test_no_loss_needs_no_repair(self):
        sender, receiver = self.cross(self.file(50_000), "0%", "0%", "max")
        self.assertEqual(sender.event("start")["repair_packets"], 0)
        self.assertEqual(receiver.event("complete")["lost"], 0)

    def test_ipv6(self):
        try:
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
                probe.bind(("::1", 0))
        except OSError:
            self.skipTest("no IPv6 loopback")
        path = self.file(100_000)
        receiver = self.start("recv", "[::1]:0", "-o", self.output)
        self.start("send", path, receiver.address).expect(0)
        receiver.expect(0)
        self.assert_delivered(path)

    def test_mode_and_time_are_kept_and_an_old_file_is_replaced(self):
        path = self.file(1000)
        path.chmod(0o4777)
        os.utime(path, ns=(0, 1_234_567_890_000_000_000))
        self.output.mkdir()
        (self.output / path.name).write_text("old")
        receiver = self.receiver(umask=0o027)
        self.start("send", path, receiver.address).expect(0)
        receiver.expect(0)
        self.assert_delivered(path)
        status = (self.output / path.name).stat()
        self.assertEqual((status.st_mode & 0o7777, status.st_mtime), (0o750, 1_234_567_890))

    def test_an_odd_name_arrives_and_is_shown_as_text(self):
        path = self.file(10, os.fsdecode(b"caf\xc3\xa9 \x1b[2J\xff"))
        for process, event in zip(self.cross(path, "0%", "10%"), ("start", "complete")):
            self.assertEqual(process.event(event)["name"], "café \\x1b[2J\\xff")
            self.assertNotIn("\x1b", process.messages)

    def test_junk_duplicates_reordering_and_another_sender_do_no_harm(self):
        tap, address = self.socket()
        captures = []
        for size in (20_001, 20_000):
            path = self.file(size)
            sender = self.start("send", path, address).expect(0)
            captures.append([tap.recv(2000) for _ in range(sender.event("summary")["datagrams"])])
        other, wanted = captures
        receiver = self.receiver()
        junk = [b"", b"hello", wanted[0][:-1], b"\xfe\xc2" + wanted[0][2:]]
        for datagram in junk + other[:9] + wanted[:4] + wanted[::-1]:
            tap.sendto(datagram, harness.endpoint(receiver.address))
        summary = receiver.expect(0).event("summary")
        self.assert_delivered(path)
        self.assertEqual([summary[key] for key in ("foreign", "damaged", "unsupported")], [2, 1, 1])


harness.main()
