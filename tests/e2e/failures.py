"""What goes wrong: each case must name its cause, exit rightly and leave nothing wrong behind."""

import fcntl
import os
import resource
import signal
import subprocess
import time

import harness
from bundles import sealed


class Failures(harness.Case):
    def test_too_much_loss_spares_the_existing_file(self):
        self.output.mkdir()
        (self.output / "data.bin").write_text("old")
        receiver = self.receiver()
        link = self.start("link", "127.0.0.1:0", receiver.address, "--loss=40%", "--seed=1")
        self.start("send", self.file(2_000_000), link.address).expect(0)
        receiver.expect(3, "--max-loss")
        self.assertGreater(receiver.event("incomplete")["missing"], 300)
        self.assertEqual(os.listdir(self.output), ["data.bin"])
        self.assertEqual((self.output / "data.bin").read_text(), "old")

    def test_a_wrong_packet_with_a_right_checksum_yields_no_file(self):
        tap, address = self.socket()
        sender = self.start("send", self.file(5000), address, "--max-loss", "0%").expect(0)
        packets = [tap.recv(2000) for _ in range(sender.event("start")["source_packets"])]
        for index, offset, cause in ((0, 40, "its contents"), (-1, -90, "its list")):
            altered = bytearray(packets[index][:-4])
            altered[offset] ^= 1
            receiver = self.receiver()
            for datagram in [sealed(bytes(altered))] + packets:
                tap.sendto(datagram, harness.endpoint(receiver.address))
            receiver.expect(1, "SHA-256 of " + cause)
            self.assertEqual(os.listdir(self.output), [])

    def test_timeout(self):
        self.receiver("--timeout", "200ms").expect(3, "timed out")

    def test_signals_end_both_sides_with_a_summary(self):
        receiver = self.receiver()
        sender = self.start("send", self.file(2_000_000), receiver.address, "--rate", "1M")
        receiver.event("progress")
        for process, number in ((sender, signal.SIGINT), (receiver, signal.SIGTERM)):
            process.child.send_signal(number)
            self.assertFalse(process.expect(3).event("summary")["complete"])
        self.assertEqual(os.listdir(self.output), [])

    def test_signals_in_quick_succession_count_as_one(self):
        _, address = self.socket()
        sender = self.start("send", self.file(100_000), address, "--forever", "--rate", "5M")
        sender.event("start")
        deadline = time.monotonic() + 0.5
        while sender.child.poll() is None and time.monotonic() < deadline:
            sender.child.terminate()
        sender.expect(0).event("summary")

    def test_later_signals_kill_a_command_that_is_stuck(self):
        """Its output is a full pipe, so it can never write its results."""
        reader, writer = os.pipe()
        os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
        command = [os.environ["NBFEC"], "simulate", "-k", "10", "--loss", "5%"]
        child = subprocess.Popen(command, stdout=writer, stderr=subprocess.PIPE)
        self.addCleanup(child.kill)
        # Any sooner, a signal could leave it with no results to write.
        self.assertTrue(any(b"ran 1000 trials" in line for line in child.stderr))
        child.terminate()
        self.assertRaises(subprocess.TimeoutExpired, child.wait, 1.5)
        child.terminate()
        self.assertEqual(child.wait(harness.PATIENCE), -signal.SIGTERM)
        os.close(reader)
        os.close(writer)

    def test_a_file_that_changes(self):
        path = self.file(8_000_000)
        _, address = self.socket()
        sender = self.start("send", path, address, "--rate", "20M")
        sender.event("start")
        os.truncate(path, 7_000_000)
        sender.expect(1, "changed while it was being sent")

    def test_a_write_that_fails(self):
        receiver = self.receiver()
        address = receiver.address
        resource.prlimit(receiver.child.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
        self.start("send", self.file(100_000), address).expect(0)
        receiver.expect(1, "File too large")
        self.assertEqual(os.listdir(self.output), [])

    def test_paths_and_ports_that_cannot_be_used(self):
        _, address = self.socket()
        self.start("send", self.folder / "absent", address).expect(1, "No such file")
        self.start("send", "/dev/null", address).expect(1, "is a device")
        self.start("recv", "127.0.0.1:0", "-o", self.file(1) / "x").expect(1, "Not a directory")
        self.start("recv", address, "-o", self.output).expect(1, "already in use")
        self.start("link", address, self.socket()[1]).expect(1, "already in use")

    def test_wrong_usage(self):
        _, address = self.socket()
        for arguments, message in (
            (["sned"], "unknown command 'sned'"),
            (["send", "file"], "needs PATH... and ADDRESS"),
            (["recv"], "ADDRESS is missing"),
            (["recv", "9000"], "0.0.0.0:9000"),
            (["recv", address, "--json=1"], "takes no value"),
            (["recv", address, "--timeout", "50m"], "not a time"),
            (["send", "file", address, "--rat", "1M"], "unknown option '--rat'"),
            (["send", "file", address, "--max-loss", "100%"], "at most 99%"),
            (["recv", address, "extra"], "too many"),
            (["link", address, address, "--loss", "0.2"], "0.2% or 20%"),
        ):
            self.start(*arguments).expect(2, message)


harness.main()
