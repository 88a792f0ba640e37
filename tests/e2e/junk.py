"""Well-formed datagrams of transfers that come to nothing."""

import random
import struct

from bundles import sealed

FILES, END, PIPE = 0x00, 0x10, 0x20


def datagram(transfer, index, packets, blocks=1, kind=FILES, block=0):
    header = b"\xfe\xc1" + bytes([kind]) + index.to_bytes(5, "big") + transfer.to_bytes(8, "big")
    if kind == END:
        return sealed(header + bytes(12))
    return sealed(header + struct.pack(">IHHHH", index, packets, 0, block, blocks) + b"?" * 128)


def transfer(dice: random.Random):
    """A lone datagram, a pair, a corrupt whole, one that is too large, or one that ends short."""
    id = dice.getrandbits(64)
    kind = dice.choice((FILES, PIPE))
    return dice.choice(
        (
            [datagram(id, 0, 4096, 9, kind)],
            [datagram(id, index, 4096, 9, kind) for index in range(2)],
            [datagram(id, 0, 1, 1, kind)],
            [datagram(id, index, 65535, 16000) for index in range(2)],
            [datagram(id, 0, 50), datagram(id, 1, 0, kind=END)],
        )
    )
