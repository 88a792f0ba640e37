"""Live streams through protect and restore."""

import contextlib
import os
import random
import shutil
import signal
import socket
import subprocess
import threading

import harness


class Streams(harness.Case):
    def chain(self, destination, loss, protect=(), restore=()):
        """Starts protect, link and restore in a row, and returns the first and the last."""
        last = self.start("restore", "127.0.0.1:0", destination, *restore)
        link = self.start("link", "127.0.0.1:0", last.address, "--loss", loss, "--seed", 1)
        return self.start("protect", "127.0.0.1:0", link.address, *protect), last

    def summary(self, process):
        process.child.send_signal(signal.SIGINT)
        return process.expect(0).event("summary")

    def carry(self, datagrams, loss, **options):
        sink, destination = self.socket()
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        protect, restore = self.chain(destination, loss, **options)
        source, _ = self.socket()
        got = []
        # In rounds, so that no socket's buffer has to hold much.
        for start in range(0, len(datagrams), 50):
            for datagram in datagrams[start : start + 50]:
                source.sendto(datagram, harness.endpoint(protect.address))
            while len(got) < min(start + 50, len(datagrams)):
                got.append(sink.recv(65536))
        return got, self.summary(protect), self.summary(restore)

    def test_datagrams_of_any_size_come_out_once_and_in_order(self):
        sizes = [0, 1, 1316, 1472, 9000, *range(300, 495)] + [65461]
        datagrams = [random.Random(size).randbytes(size) for size in sizes]
        options = ["--latency", "300ms", "--max-loss", "25%"]
        got, sent, restored = self.carry(datagrams, "15%", protect=options)
        self.assertTrue(got == datagrams)
        self.assertEqual((sent["source"], sent["source_bytes"]), (len(sizes), sum(sizes)))
        self.assertEqual(restored["received"] + restored["repaired"], len(sizes))
        self.assertGreater(restored["repaired"], 10)
        self.assertEqual(restored["lost"], 0)

    def test_unordered_with_a_fixed_share(self):
        datagrams = [b"%d" % number for number in range(100)]
        options = {"protect": ["--latency", "300ms", "--repair", "150%"]}
        got, sent, _ = self.carry(datagrams, "20%", restore=["--unordered"], **options)
        self.assertNotEqual(got, datagrams)
        self.assertCountEqual(got, datagrams)
        self.assertAlmostEqual(sent["repair"], 150, delta=sent["blocks"])

    def test_a_signal_flushes_what_is_held(self):
        sink, destination = self.socket()
        wire, wire_address = self.socket()
        protect = self.start("protect", "127.0.0.1:0", wire_address, "--latency", "60s")
        restore = self.start("restore", "127.0.0.1:0", destination)
        for datagram in (b"first", b"second", b"third"):
            sink.sendto(datagram, harness.endpoint(protect.address))
        first, _, third = [wire.recv(100) for _ in range(3)]
        self.assertGreater(self.summary(protect)["repair"], 0)
        self.assertEqual(len(wire.recv(100)), 32 + 2 + len(b"second"))
        for datagram in (third, first):
            wire.sendto(datagram, harness.endpoint(restore.address))
        self.assertEqual(sink.recv(100), b"first")
        self.assertEqual(self.summary(restore)["lost"], 1)
        self.assertEqual(sink.recv(100), b"third")

    def test_what_cannot_be_carried_is_named(self):
        source, address = self.socket()
        protect = self.start("protect", "127.0.0.1:0", address)
        source.sendto(bytes(65462), harness.endpoint(protect.address))
        self.assertIn("65461", protect.event("warning")["message"])
        self.assertEqual(self.summary(protect)["refused"], 1)
        restore = self.start("restore", "127.0.0.1:0", address)
        for _ in range(20):
            source.sendto(b"\x47" + bytes(187), harness.endpoint(restore.address))
        self.assertIn("not from nbfec protect", restore.event("warning")["message"])

    def test_wrong_usage(self):
        _, address = self.socket()
        for options, message in (
            (["--max-loss", "5%", "--repair", "5%"], "not both"),
            (["--max-loss", "95%"], "at most 90%"),
            (["--repair", "1001%"], "at most 1000%"),
            (["--latency", "61s"], "1 ms to 60 s"),
            (["--memory", "2G"], "1M to 1G"),
        ):
            self.start("protect", "127.0.0.1:0", address, *options).expect(2, message)
        for command in ("protect", "restore"):
            self.start(command, address, address).expect(2, "leads back")
            self.start(command, address, self.socket()[1]).expect(1, "in use")

    def test_groups_on_every_side(self):
        near, far = self.hosts(2)
        far.lose(10)
        plain, protected, restored = "239.1.1.1:5000", "[ff15::2]:6000", "239.3.3.3:7000"
        common = ["--interface", "eth0"]
        protect = self.start(
            "protect",
            plain,
            protected,
            *common,
            "--latency",
            "300ms",
            "--max-loss",
            "25%",
            host=near,
        )
        restore = self.start("restore", protected, restored, *common, "--source", near.v6, host=far)
        # A file without repair of its own shows whether every datagram came through.
        receiver = self.start("recv", restored, "-o", self.output, host=near)
        for process in (protect, restore, receiver):
            process.event("listening")
        path = self.file(300_000)
        options = ["--max-loss", "0%", "--rate", "10M", "--mtu", 1400]
        self.start("send", path, plain, *options, host=near).expect(0)
        receiver.expect(0)
        self.assert_delivered(path)
        self.assertGreater(self.summary(restore)["repaired"], 0)

    def test_the_example_server_repairs_for_all_and_for_one(self):
        path = self.file(100 * 1316 - 5)
        sink, destination = self.socket()
        restore = self.start("restore", "127.0.0.1:0", destination)
        link = self.start("link", "127.0.0.1:0", restore.address, "--loss", "10%", "--seed", 1)
        asker, asker_address = self.socket()
        viewers = [*link.address.split(":"), *asker_address.split(":")]
        with subprocess.Popen([os.environ["EXAMPLE_SERVER"], path, *viewers]) as server:
            asker.sendto(bytes(4), asker.recvfrom(2000)[1])
            self.assertTrue(b"".join(sink.recv(2000) for _ in range(100)) == path.read_bytes())
        self.assertEqual(server.returncode, 0)
        self.assertGreater(self.summary(restore)["repaired"], 0)
        asker.setblocking(False)
        firsts = []
        with contextlib.suppress(BlockingIOError):
            while True:
                firsts.append(int.from_bytes(asker.recv(2000)[24:28], "big"))
        # The one that was read above, less the one that it asked for.
        self.assertEqual(firsts.count(0), firsts.count(20))

    def ffmpeg(self, *arguments):
        command = ["ffmpeg", "-nostdin", "-loglevel", "fatal", *map(str, arguments)]
        return subprocess.run(command, stdout=subprocess.PIPE, timeout=harness.PATIENCE).stdout

    def frames(self, stream):
        path = self.folder / "received.ts"
        path.write_bytes(stream)
        lines = self.ffmpeg("-i", path, "-f", "framemd5", "-").splitlines()
        return [line.split()[-1] for line in lines if not line.startswith(b"#")]

    def play(self, path, entry, sink):
        """Has ffmpeg stream the file in real time, and returns what reaches the sink."""
        url = f"udp://{entry}?pkt_size=1316"
        arguments = ["-re", "-i", path, "-c", "copy", "-f", "mpegts", url]
        player = threading.Thread(target=self.ffmpeg, args=arguments)
        player.start()
        sink.settimeout(1)
        parts = []
        while True:
            playing = player.is_alive()
            try:
                parts.append(sink.recv(65536))
            except TimeoutError:
                if not playing:
                    return b"".join(parts)

    def test_video_from_ffmpeg_decodes_to_the_same_frames(self):
        if not shutil.which("ffmpeg"):
            self.skipTest("ffmpeg is missing")
        path = self.folder / "video.ts"
        pattern = "testsrc2=size=640x360:rate=25:duration=2"
        self.ffmpeg("-f", "lavfi", "-i", pattern, "-c:v", "mpeg2video", "-b:v", "3M", path)
        original = self.frames(path.read_bytes())
        self.assertEqual(len(original), 50)

        sink, destination = self.socket()
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        protect, _ = self.chain(destination, "10%", protect=["--latency", "400ms"])
        self.assertEqual(self.frames(self.play(path, protect.address, sink)), original)
        link = self.start("link", "127.0.0.1:0", destination, "--loss", "10%", "--seed", 1)
        damaged = self.play(path, link.address, sink)
        self.assertGreater(len(damaged), 0.8 * path.stat().st_size)
        self.assertLess(len(set(self.frames(damaged)) & set(original)), 25)


harness.main()
