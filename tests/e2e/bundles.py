"""Writes bundles from docs/protocol.md alone, so that tests can send lists no sender would."""

import ctypes
import hashlib
import os
import struct

import harness

FILE, FOLDER, LINK = range(3)
PACKET_SIZE = 1408
XXH3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
XXH3.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
XXH3.restype = ctypes.c_uint64


def sealed(datagram):
    """With its checksum."""
    return datagram + struct.pack(">I", XXH3(datagram, len(datagram)) & 0xFFFFFFFF)


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def entry(kind, name, contents=b"", mode=0o755, size=None):
    return kind, os.fsencode(name), contents, mode, len(contents) if size is None else size


def bundle(entries):
    contents, listing, mode_before = b"", b"", 0
    for kind, name, data, mode, size in entries:
        listing += b"".join(map(varint, (kind, mode ^ mode_before, 0, 0, size, 0, len(name))))
        listing += name
        contents += data
        mode_before = mode
    trailer = listing + struct.pack(">QII", len(contents), len(listing), 0)
    trailer += hashlib.sha256(contents).digest()
    trailer += hashlib.sha256(trailer).digest()
    return contents + bytes(-(len(contents) + len(trailer)) % PACKET_SIZE) + trailer


def send(socket, address, entries):
    data = bundle(entries)
    count = len(data) // PACKET_SIZE
    for index in range(count):
        datagram = b"\xfe\xc1\x00" + index.to_bytes(5, "big") + hashlib.sha256(data).digest()[:8]
        datagram += struct.pack(">IHHHH", index, count, 0, 0, 1)
        datagram += data[index * PACKET_SIZE :][:PACKET_SIZE]
        socket.sendto(sealed(datagram), harness.endpoint(address))
