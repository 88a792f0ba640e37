"""A second nbfec receiver, which follows docs/protocol.md and docs/equations.md alone.

It shows that those pages suffice, so change it only to follow them, never to follow the C. It takes
the datagrams of one honest transfer, and leaves out the limits and the checks of names.
"""

import hashlib
import io
import struct
from typing import Callable, NamedTuple

from algebra import eliminate, from_bytes
from datagram import FILES, PIPE, STREAM, Datagram
from fountain import Fountain
from paper import Paper

PROFILES: list[Callable[[list[int]], Fountain | Paper]] = [Fountain, Paper]
FILE, FOLDER, LINK = range(3)


class Entry(NamedTuple):
    kind: int
    permissions: int
    modified_ns: int
    contents: bytes


def solve(profile: int, K: int, packets: dict[int, bytes]) -> list[bytes]:
    """A block's source packets, from its packets by id."""
    # Where source packet i is a 1 in byte i, each packet spells out its own factors.
    factors = PROFILES[profile]([1 << 8 * i for i in range(K)])
    equations = (factors.packet(id) | from_bytes(packets[id]) << 8 * K for id in packets)
    size = max(map(len, packets.values()))
    return [packet.to_bytes(size, "little") for packet in eliminate(K, equations)]


def bundle(datagrams: list[Datagram]) -> tuple[bytes, bytes, int]:
    """Its contents, list and flags."""
    first, data = datagrams[0], b""
    for block in range(first.blocks):
        packets = {d.id: d.payload for d in datagrams if d.block == block}
        data += b"".join(solve(first.profile, first.K, packets))
    size, list_size, flags, digest, list_digest = struct.unpack(">QII32s32s", data[-80:])
    if hashlib.sha256(data[-80 - list_size : -32]).digest() != list_digest:
        raise ValueError("wrong digest of the list")
    if hashlib.sha256(data[:size]).digest() != digest:
        raise ValueError("wrong digest of the contents")
    return data[:size], data[-80 - list_size : -80], flags


def varint(reader: io.BytesIO) -> int:
    (byte,) = reader.read(1)
    return byte if byte < 128 else byte - 128 + (varint(reader) << 7)


def files(datagrams: list[Datagram]) -> dict[bytes, Entry]:
    """The entries by name, in the list's order."""
    data, listed, _ = bundle([d for d in datagrams if d.type == FILES])
    contents, reader = io.BytesIO(data), io.BytesIO(listed)
    entries = {}
    name, permissions, seconds, nanoseconds = b"", 0, 0, 0
    while reader.tell() < len(listed):
        kind = varint(reader)
        permissions ^= varint(reader)
        seconds ^= varint(reader)
        nanoseconds ^= varint(reader)
        size, shared, more = varint(reader), varint(reader), varint(reader)
        name = name[:shared] + reader.read(more)
        modified = (seconds - (seconds >> 63 << 64)) * 10**9 + nanoseconds
        entries[name] = Entry(kind, permissions, modified, contents.read(size))
    return entries


def pipe(datagrams: list[Datagram]) -> bytes:
    """One of at most 2¹⁶ segments."""
    data, segment, more = b"", 0, 1
    while more:
        contents, offset, more = bundle(
            [d for d in datagrams if d.type == PIPE and d.segment == segment]
        )
        if offset != len(data).to_bytes(8, "big"):
            raise ValueError("a segment is out of place")
        data, segment = data + contents, segment + 1
    return data


def stream(datagrams: list[Datagram]) -> dict[int, bytes]:
    """The datagrams that it carries, by number."""
    carried = {}
    for first in {d.first for d in datagrams if d.type == STREAM}:
        block = [d for d in datagrams if d.type == STREAM and d.first == first]
        packets = {d.id: struct.pack(">H", len(d.payload)) + d.payload for d in block if not d.K}
        if K := max(d.K for d in block):
            packets |= {d.id: d.payload for d in block if d.K}
            packets = dict(enumerate(solve(0, K, packets)))
        for id, packet in packets.items():
            carried[(first + id) % 2**32] = packet[2 : 2 + int.from_bytes(packet[:2], "big")]
    return carried
