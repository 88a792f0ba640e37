"""nbfec send: its ways to stop, pipes and limits, read off the wire by docs/protocol.md."""

import collections
import hashlib
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from pathlib import Path

import bundles
import harness

FILES, END, PIPE, REPORT, THANKS = range(5)
Datagram = collections.namedtuple("Datagram", "type id k segment block blocks packet raw origin")


def take(tap):
    raw, origin = tap.recvfrom(65_536)
    return Datagram(raw[2] >> 4, *struct.unpack(">IHHHH", raw[16:28]), raw[28:-4], raw, origin)


def skip_to(tap, kind):
    while (datagram := take(tap)).type != kind:
        pass
    return datagram


def report(datagram, receiver, name):
    header = b"\xfe\xc1\x30" + bytes(5) + datagram.raw[8:16] + struct.pack(">QI", receiver, 0)
    return bundles.sealed(header + name)


def segments(tap):
    """Yields the contents of each segment of a pipe, from its source packets alone."""
    number, offset, more = 0, 0, True
    while more:
        packets, count = {}, 1
        while len(packets) < count:
            datagram = skip_to(tap, PIPE)
            assert datagram.segment <= number, "the test's own socket overflowed"
            if datagram.segment == number and datagram.id < datagram.k:
                packets[datagram.block, datagram.id] = datagram.packet
                count = datagram.blocks * datagram.k
        bundle = b"".join(packets[place] for place in sorted(packets))
        place, size, list_size, more, digest = struct.unpack(">QQII32s", bundle[-88:-32])
        assert (place, list_size) == (offset, 8)
        assert hashlib.sha256(bundle[:size]).digest() == digest
        yield bundle[:size]
        number, offset = number + 1, offset + size


def spool_size(process):
    files = Path(f"/proc/{process.child.pid}/fd").iterdir()
    return sum(file.stat().st_size for file in files if "nbfec-spool" in os.readlink(file))


class Sending(harness.Case):
    def test_forever_serves_a_receiver_that_starts_late(self):
        path = self.file(300_000)
        tap, address = self.socket()
        sender = self.start("send", path, address, "--forever")
        self.assertNotIn("repair_packets", sender.event("start"))
        # By then the spool has been written over, and has not grown.
        last = -1
        while last < 6000:
            datagram = take(tap)
            self.assertGreater(datagram.id, last)
            last = datagram.id
        self.assertLessEqual(spool_size(sender), 4 << 20)
        tap.close()
        self.start("recv", address, "-o", self.output).expect(0)
        self.assert_delivered(path)
        sender.child.terminate()
        summary = sender.expect(0).event("summary")
        self.assertEqual(summary["sha256"], hashlib.sha256(path.read_bytes()).hexdigest())

    def test_forever_stops_when_the_file_changes(self):
        path = self.file(3000)
        tap, address = self.socket()
        sender = self.start("send", path, address, "--forever", "--rate", "100k")
        while take(tap).id < 4:
            pass
        with path.open("ab") as file:
            file.write(b"more")
        sender.expect(1, "changed while it was being sent")
        skip_to(tap, END)

    def test_receivers_are_counted_once_thanked_and_listed(self):
        tap, address = self.socket()
        sender = self.start("send", self.file(5000), address, "--receivers", 2, "--rate", "1M")
        first = take(tap)
        self.assertEqual(first.segment, 1)
        back, back_address = self.socket()

        def tell(receiver, name):
            message = report(first, receiver, name)
            back.sendto(message, first.origin)
            self.assertEqual(take(back).raw, bundles.sealed(b"\xfe\xc1\x40" + message[3:28]))

        back.sendto(report(first, 9, b"cut")[:-1], first.origin)
        for _ in range(3):
            tell(1, b"one")
        # Far more than --max-loss would send.
        while (datagram := take(tap)).id < 60:
            self.assertEqual(datagram.type, FILES)
        tell(2, b"\x1b[2J\xff")
        tell(2, b"as if the thanks were lost")
        listed = sender.expect(0, back_address + " one").event("summary")["receivers"]
        self.assertEqual(
            [(int(each["receiver"], 16), each["name"], each["address"]) for each in listed],
            [(1, "one", back_address), (2, r"\x1b[2J\xff", back_address)],
        )
        self.assertNotIn("\x1b", sender.messages)

    def test_too_few_receivers_are_an_incomplete_transfer(self):
        tap, address = self.socket()
        sender = self.start("send", self.file(5000), address, "--receivers", 2, "--forever")
        first = take(tap)
        tap.sendto(report(first, 1, b"one"), first.origin)
        sender.event("report")
        sender.child.send_signal(signal.SIGINT)
        summary = sender.expect(3, "1 of 2 receivers").event("summary")
        self.assertEqual((summary["complete"], len(summary["receivers"])), (False, 1))

    def test_max_loss_is_kept_to_even_if_receivers_report_sooner(self):
        path, counts = self.file(5000), []
        for options in (["--receivers", 1], []):
            tap, address = self.socket()
            sender = self.start("send", path, address, "--max-loss=70%", "--rate=3M", *options)
            first = take(tap)
            tap.sendto(report(first, 1, b""), first.origin)
            counts.append(sender.expect(0).event("summary")["datagrams"])
        self.assertGreaterEqual(*counts)

    def test_a_slow_producer_s_bytes_leave_without_waiting_for_more(self):
        tap, address = self.socket()
        sender = self.start("send", "-", address, stdin=subprocess.PIPE)
        arriving = segments(tap)
        for line in (b"first\n", b"second\n"):
            os.write(sender.child.stdin.fileno(), line)
            self.assertEqual(next(arriving), line)
        sender.child.send_signal(signal.SIGINT)
        self.assertFalse(sender.expect(3).event("summary")["complete"])
        skip_to(tap, END)

    def test_standard_input_may_be_a_file_empty_or_a_terminal(self):
        keyboard, terminal = pty.openpty()
        self.addCleanup(os.close, keyboard)
        os.write(keyboard, b"typed\n\x04")
        path = self.file(60_000)
        with path.open("rb") as file, open(os.devnull) as empty, open(terminal) as typed:
            for stdin, expected in ((file, path.read_bytes()), (empty, b""), (typed, b"typed\n")):
                tap, address = self.socket()
                sender = self.start("send", "-", address, stdin=stdin)
                self.assertTrue(b"".join(segments(tap)) == expected)
                summary = sender.expect(0).event("summary")
                self.assertEqual(summary["size"], len(expected))
                self.assertEqual(summary["sha256"], hashlib.sha256(expected).hexdigest())
                self.assertTrue(os.get_blocking(stdin.fileno()))

    def test_the_bar_gives_way_to_the_figures_on_a_narrow_terminal(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        termios.tcsetwinsize(terminal, (24, 45))
        command = [os.environ["NBFEC"], "send", self.file(50_000), self.socket()[1], "--rate=1M"]
        subprocess.run(command, stderr=terminal, check=True, timeout=harness.PATIENCE)
        shown = b""
        while b"sha256" not in shown:
            shown += os.read(screen, 4096)
        bar = re.search(rb"\r(\[[#.]+\] .*?)\x1b", shown)[1]
        self.assertTrue(bar.endswith(b" left") and len(bar) < 45, bar)

    def test_standard_input_that_cannot_be_read(self):
        folder = os.open(self.folder, os.O_RDONLY)
        self.addCleanup(os.close, folder)
        sender = self.start("send", "-", self.socket()[1], stdin=folder)
        sender.expect(1, "cannot read standard input: Is a directory")

    def test_datagrams_fit_the_mtu(self):
        path = self.file(40_000)
        for mtu in (576, 1280, 1500, 9000):
            tap, address = self.socket()
            self.start("send", path, address, "--mtu", mtu).expect(0)
            self.assertTrue(0.8 * mtu < len(take(tap).raw) + 48 <= mtu)

    def test_the_least_memory_that_is_named_works(self):
        # With --mtu 576 these are more blocks than the first read takes.
        path = self.folder / "sparse.bin"
        with self.file(1_000_000).open("ab") as file:
            file.truncate(64_000_000)
        os.rename(file.name, path)
        receiver = self.receiver()
        command = ("send", path, receiver.address, "--mtu=576", "--rate=500M", "--forever")
        refusal = self.start(*command, "--memory", "1M").expect(2, "--memory is too small")
        least = int(re.search(r"needs (\d+)M", refusal.messages)[1])
        self.start(*command, "--memory", f"{least - 1}M").expect(2)
        nowhere = {**os.environ, "TMPDIR": str(self.folder / "absent")}
        self.start(*command, "--memory", f"{least}M", env=nowhere).expect(1, "TMPDIR")
        self.start(*command, "--memory", f"{least}M")
        receiver.expect(0)
        self.assert_delivered(path)

    def test_a_firewall_that_lets_nothing_out_is_a_failure(self):
        source, host = self.hosts(2)
        source.run(
            "nft 'table inet wall { chain out { type filter hook output priority 0; drop; }; }'"
        )
        sender = self.start("send", self.file(50_000), f"{host.v4}:9000", host=source)
        sender.expect(1, "the system refused to send")

    def test_wrong_usage(self):
        _, address = self.socket()
        for arguments, message in (
            (["-", address, "--forever"], "--forever needs files"),
            (["-", address, "--receivers", 1], "--receivers needs files"),
            (["-", address, "--memory", "1M"], "--memory is too small"),
            (["file", address, "--receivers", 0], "from 1 to 10000"),
            (["file", address, "--mtu", 575], "from 576 to 65535"),
        ):
            self.start("send", *arguments).expect(2, message)


harness.main()
