"""What release 1 sent and stored, in v1/, has to open in every later release. Never remake it.

The captures are of the real commands at --mtu 576, less every third datagram, but for those named
for blocks. nbfec send needs over 4096 packets for a second block, so these came from a throwaway C
program, which gave proto/'s bundle, coder and sender a layout of three blocks of 128-byte packets.
Each block lost every third packet.

- blocks.pcap has K = 10, and asks for reports.
- keyed-blocks/ (K = 35) and paper-blocks/ (K = 12) hold what nbfec recv kept when it was stopped,
  with repair packets in every block. The files are gzipped for their holes, and their names lack
  ".nbfec-". Their -rest.pcap has later packets: for the keyed one, too few for any block without
  the repair packets that were kept.

record.csv is from nbfec link --record, with every kind of fate. Datagram n was contents(100 + n).
"""

import csv
import gzip
import os
import shutil

import harness
import version1
from version1 import contents


def fates(path):
    """The columns of a link's record that --trace replays."""
    columns = ("datagram", "size", "lost", "duplicated", "flipped_bit", "delay_us")
    rows = csv.DictReader(path.read_text().splitlines())
    return [{column: row[column] for column in columns} for row in rows]


def arrivals(datagram, fate):
    altered = bytearray(datagram)
    if fate["flipped_bit"]:
        byte, bit = divmod(int(fate["flipped_bit"]), 8)
        altered[byte] ^= 0x80 >> bit
    return [] if fate["lost"] == "1" else [bytes(altered)] * (1 + int(fate["duplicated"]))


class Stored(harness.Case):
    def setUp(self):
        super().setUp()
        self.tap, _ = self.socket()

    def key(self):
        path = self.folder / "key"
        path.touch(0o600)
        path.write_text(version1.KEY_TEXT)
        return ["--key", path]

    def replay(self, name, process):
        return self.feed(process, version1.datagrams(name))

    def assert_holds(self, name, size):
        self.assertTrue((self.output / name).read_bytes() == contents(size))

    def assert_resumes(self, name, packets, size, *options):
        self.output.mkdir()
        for path in (version1.FOLDER / name).glob("*.gz"):
            (self.output / f".nbfec-{path.stem}").write_bytes(gzip.decompress(path.read_bytes()))
        receiver = self.replay(f"{name}-rest", self.receiver("--timeout", "10s", *options))
        self.assertEqual(receiver.event("resumed")["packets"], packets)
        receiver.expect(0)
        self.assert_holds("file", size)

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

    def test_three_blocks_that_ask_for_reports(self):
        self.replay("blocks", self.receiver()).event("complete")
        self.assert_holds("file", 3500)
        report, first = self.tap.recv(1000), next(version1.datagrams("blocks"))
        self.assertEqual((report[:3], report[8:16]), (b"\xfe\xc1\x30", first[8:16]))

    def test_a_pipe_of_two_segments(self):
        receiver = self.replay("pipe", self.receiver()).expect(0)
        self.assert_holds("stdin-" + receiver.event("complete")["transfer"], 3000)

    def test_a_partial_download_is_taken_up(self):
        self.output.mkdir()
        for path in version1.FOLDER.glob("partial-*"):
            shutil.copyfile(path, self.output / path.name.replace("partial-", ".nbfec-"))
        receiver = self.replay("rest", self.receiver()).expect(0)
        self.assertEqual(receiver.event("resumed")["packets"], 12)
        self.assert_holds("file", 6000)

    def test_a_keyed_partial_download_of_three_blocks(self):
        self.assert_resumes("keyed-blocks", 90, 13_000, *self.key())

    def test_a_partial_download_of_three_blocks_in_the_paper_profile(self):
        self.assert_resumes("paper-blocks", 32, 4400)

    def test_streams(self):
        for name, options in (("stream", []), ("keyed-stream", self.key())):
            sink, destination = self.socket()
            self.replay(name, self.start("restore", "127.0.0.1:0", destination, *options))
            for size in range(0, 200, 10):
                self.assertEqual(sink.recv(1000), contents(size))

    def test_a_record_is_replayed(self):
        stored, again = version1.FOLDER / "record.csv", self.folder / "again.csv"
        sink, destination = self.socket()
        link = self.start("link", "127.0.0.1:0", destination, "--trace", stored, "--record", again)
        sent = [contents(int(fate["size"])) for fate in fates(stored)]
        expected = [each for pair in zip(sent, fates(stored)) for each in arrivals(*pair)]
        self.feed(link, sent)
        self.assertCountEqual([sink.recv(1000) for _ in expected], expected)
        harness.wait_until(lambda: again.read_text().count("\n") > len(sent))
        link.child.terminate()
        link.expect(0)
        self.assertEqual(harness.waiting(sink), [])
        self.assertEqual(fates(again), fates(stored))
        old, new = (path.read_text().splitlines()[0].split(",") for path in (stored, again))
        self.assertEqual(new[: len(old)], old)


harness.main()
