"""What release 1 sent and stored, in v1/, has to open in every later release. Never remake it.

The captures are of the real commands at --mtu 576, less every third datagram. The Wireshark
dissector is tested on them too.
"""

import hashlib
import os
import shutil
import struct
import subprocess
from pathlib import Path

import harness

STORED = Path(__file__).parent / "v1"
KEY = "nbfec-key-1:" + bytes(range(32)).hex()


def contents(size):
    return hashlib.shake_128(b"%d" % size).digest(size)


def datagrams(name):
    """The UDP payloads of a capture of raw IPv4."""
    capture, at = (STORED / f"{name}.pcap").read_bytes(), 24
    while at < len(capture):
        (size,) = struct.unpack_from("<I", capture, at + 8)
        yield capture[at + 16 + 28 : at + 16 + size]
        at += 16 + size


class Stored(harness.Case):
    def key(self):
        path = self.folder / "key"
        path.touch(0o600)
        path.write_text(KEY)
        return ["--key", path]

    def replay(self, name, process):
        source, _ = self.socket()
        for datagram in datagrams(name):
            source.sendto(datagram, harness.endpoint(process.address))
        return process

    def assert_holds(self, name, size):
        self.assertTrue((self.output / name).read_bytes() == contents(size))

    def test_a_tree(self):
        self.replay("tree", self.receiver()).expect(0)
        self.assert_holds("tree/folder/large", 40_000)
        self.assert_holds("tree/café", 10)
        self.assert_holds("tree/empty", 0)
        self.assertEqual(os.readlink(self.output / "tree/link"), "folder/large")
        status = (self.output / "tree/café").stat()
        self.assertEqual(status.st_mtime_ns, 1_700_000_000_123_456_789)
        self.assertEqual(status.st_mode & 0o700, 0o500)

    def test_the_paper_profile(self):
        self.replay("paper", self.receiver()).expect(0)
        self.assert_holds("file", 3000)

    def test_a_keyed_file(self):
        self.replay("keyed", self.receiver(*self.key())).expect(0)
        self.assert_holds("file", 3000)

    def test_a_pipe_of_two_segments(self):
        receiver = self.replay("pipe", self.receiver()).expect(0)
        self.assert_holds("stdin-" + receiver.event("complete")["transfer"], 3000)

    def test_a_partial_download_is_taken_up(self):
        self.output.mkdir()
        for path in STORED.glob("partial-*"):
            shutil.copyfile(path, self.output / path.name.replace("partial-", ".nbfec-"))
        receiver = self.replay("rest", self.receiver()).expect(0)
        self.assertEqual(receiver.event("resumed")["packets"], 12)
        self.assert_holds("file", 6000)

    def test_streams(self):
        for name, options in (("stream", []), ("keyed-stream", self.key())):
            sink, destination = self.socket()
            self.replay(name, self.start("restore", "127.0.0.1:0", destination, *options))
            for size in range(0, 200, 10):
                self.assertEqual(sink.recv(1000), contents(size))

    def test_the_dissector_reads_every_type(self):
        if not shutil.which("tshark"):
            self.skipTest("tshark is missing")
        names = ("tree", "keyed", "pipe", "stream", "reports")
        capture = self.folder / "all.pcap"
        files = [(STORED / f"{name}.pcap").read_bytes() for name in names]
        capture.write_bytes(files[0][:24] + b"".join(file[24:] for file in files))
        fields = "type keyed sequence transfer id k first name checksum".split()
        script = Path(__file__).parents[2] / "proto/nbfec.lua"
        command = ["tshark", "-r", capture, "-X", f"lua_script:{script}", "-T", "fields"]
        command += [f"-enbfec.{field}" for field in fields] + ["-e_ws.expert"]
        lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        rows = [line.replace("True", "1").replace("False", "0") for line in lines.splitlines()]

        expected = []
        for datagram in (datagram for name in names for datagram in datagrams(name)):
            kind, keyed = datagram[2] >> 4 & 7, datagram[2] >> 7
            packet_id, k, _, first = struct.unpack_from(">IHHI", datagram, 16)
            cells = [kind, keyed, int.from_bytes(datagram[3:8], "big"), "0x" + datagram[8:16].hex()]
            cells += [packet_id, k] if kind in (0, 2, 5) else ["", ""]
            cells += [first if kind == 5 else "", datagram[28:-4].decode() if kind == 3 else ""]
            cells += ["" if keyed else "0x" + datagram[-4:].hex(), ""]
            expected.append("\t".join(map(str, cells)))
        self.assertEqual(rows, expected)
        self.assertEqual({row[0] for row in rows}, set("012345"))


harness.main()
