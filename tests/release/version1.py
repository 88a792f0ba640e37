"""Reads what release 1 stored in v1/. stored.py says how it was made."""

import hashlib
import struct
from pathlib import Path

FOLDER = Path(__file__).parent / "v1"
KEY_TEXT = "nbfec-key-1:" + bytes(range(32)).hex()
PCAP_HEADER, FRAME_HEADER, IP_AND_UDP = 24, 16, 28


def contents(size):
    """What a stored file, pipe or stream datagram of that size holds."""
    return hashlib.shake_128(b"%d" % size).digest(size)


def datagrams(name):
    """The UDP payloads of a capture of raw IPv4."""
    capture, at = (FOLDER / f"{name}.pcap").read_bytes(), PCAP_HEADER
    while at < len(capture):
        (size,) = struct.unpack_from("<I", capture, at + 8)
        at += FRAME_HEADER
        yield capture[at + IP_AND_UDP : at + size]
        at += size


def joined(names):
    """Those captures as one."""
    files = [(FOLDER / f"{name}.pcap").read_bytes() for name in names]
    return files[0][:PCAP_HEADER] + b"".join(file[PCAP_HEADER:] for file in files)
