"""The decoder that follows the specification, against the real sender and the fixed vectors."""

import os
import subprocess
from pathlib import Path

import datagram
import decoder
import harness
import version1
from algebra import from_bytes

TESTS = Path(__file__).parents[1]
KEY_FILE = b"# For tests.\r\nNBFEC-KEY-1: " + bytes(range(32)).hex().encode() + b"\r\n"
KEY = datagram.read_key(KEY_FILE)
# Packets beyond K. Each halves the chance that a block stays short of independent ones.
SPARE = 64


def digest(code, K, packet_size, block_size, first, count):
    block = bytes(i * 2654435761 % 2**32 >> 24 for i in range(block_size))
    source = [from_bytes(block[i * packet_size : (i + 1) * packet_size]) for i in range(K)]
    encoder = decoder.PROFILES[code](source)
    result = 0xCBF29CE484222325
    for id in range(first, first + count):
        for byte in encoder.packet(id).to_bytes(packet_size, "little"):
            result = (result ^ byte) * 0x100000001B3 % 2**64
    return f"{result:016x}"


class Specification(harness.Case):
    def hear(self, path, *arguments, keep=lambda id: id % 3, key=None):
        """Enough datagrams of a carousel, which makes up for any that the socket drops."""
        bound, address = self.socket()
        sender = self.start(
            "send", path, address, "--forever", "--mtu", 576, "--rate", "20M", *arguments
        )
        heard = []
        while not heard or len(heard) < heard[0].blocks * (heard[0].K + SPARE):
            parsed = datagram.parse(bound.recv(65536), key)
            if keep(parsed.id):
                heard.append(parsed)
        sender.child.kill()
        return heard

    def assert_recovers(self, size, *arguments, **options):
        path = self.file(size)
        heard = self.hear(path, *arguments, **options)
        self.assertEqual(decoder.files(heard), {b"data.bin": self.entry(path)})
        return heard[0]

    def entry(self, path):
        status = path.lstat()
        if path.is_symlink():
            kind, contents = decoder.LINK, os.readlink(bytes(path))
        elif path.is_dir():
            kind, contents = decoder.FOLDER, b""
        else:
            kind, contents = decoder.FILE, path.read_bytes()
        return decoder.Entry(kind, status.st_mode & 0o777, status.st_mtime_ns, contents)

    def assert_digests(self, lines):
        self.assertEqual({line.split()[0] for line in lines}, {"0", "1"})
        for line in lines:
            *numbers, expected = line.split()
            self.assertEqual(digest(*map(int, numbers)), expected, line)

    def test_a_file_with_the_dense_precode(self):
        self.assertIn(self.assert_recovers(20_000).K, range(32, 65))

    def test_a_file_with_the_running_precode_and_spare_planes(self):
        K = self.assert_recovers(45_000).K
        self.assertTrue(K > 64 and K % 4, K)

    def test_a_file_from_the_tail_alone(self):
        # With this K, four laps take fewer than 1000 ids.
        self.assertIn(self.assert_recovers(20_000, keep=lambda id: id >= 1000).K, range(32, 57))

    def test_a_file_in_the_paper_profile(self):
        self.assertEqual(self.assert_recovers(20_000, "--profile", "paper").profile, 1)

    def test_a_keyed_file(self):
        path = self.folder / "key"
        path.touch(0o600)
        path.write_bytes(KEY_FILE)
        self.assert_recovers(20_000, "--key", path, key=KEY)

    def test_a_tree(self):
        tree = self.folder / "tree"
        (tree / "folder/hollow").mkdir(parents=True)
        self.file(30_000, "tree/folder/large").chmod(0o751)
        os.utime(self.file(10, "tree/folder-café"), ns=(0, -1_234_567_890))
        self.file(0, "tree/empty")
        (tree / "link").symlink_to("folder/large")
        paths = sorted([tree, *tree.rglob("*")], key=lambda path: path.parts)
        expected = [(bytes(path.relative_to(self.folder)), self.entry(path)) for path in paths]
        self.assertEqual(list(decoder.files(self.hear(tree)).items()), expected)

    def test_three_stored_blocks(self):
        heard = [datagram.parse(data) for data in version1.datagrams("blocks")]
        self.assertEqual({each.block for each in heard}, {0, 1, 2})
        entry = decoder.Entry(decoder.FILE, 0o644, 1_700_000_000 * 10**9, version1.contents(3500))
        self.assertEqual(decoder.files(heard), {b"file": entry})

    def test_a_stored_pipe(self):
        heard = [datagram.parse(data) for data in version1.datagrams("pipe")]
        self.assertEqual(decoder.pipe(heard), version1.contents(3000))

    def test_stored_streams(self):
        expected = {number: version1.contents(10 * number) for number in range(20)}
        for name, key in (("stream", None), ("keyed-stream", KEY)):
            heard = [datagram.parse(data, key) for data in version1.datagrams(name)]
            self.assertLess(sum(not each.K for each in heard), 20)
            self.assertEqual(decoder.stream(heard), expected)

    def test_the_checksum_and_the_tag_are_checked(self):
        for name, key, cause in (("tree", None, "damaged"), ("keyed", KEY, "unauthentic")):
            data = bytearray(next(version1.datagrams(name)))
            data[19] ^= 1
            self.assertRaisesRegex(ValueError, cause, datagram.parse, bytes(data), key)

    def test_the_fixed_vectors(self):
        lines = (TESTS / "vectors/packets.txt").read_text().splitlines()
        self.assert_digests([line for line in lines if line.split()[0] in ("0", "1")])

    def test_every_small_k(self):
        """The fixed vectors have no K with a variant."""
        lines = [f"0 {K} 2 {2 * K} {K} 16 0\n" for K in range(1, 513)]
        lines += [f"1 {K} 2 {2 * K} {K} {5 * K} 0\n" for K in range(1, 101)]
        path = self.folder / "vectors"
        path.write_text("".join(lines))
        printed = subprocess.check_output([os.environ["VECTORS"], path, "--print"], text=True)
        self.assertEqual(len(printed.splitlines()), len(lines))
        self.assert_digests(printed.splitlines())


harness.main()
