"""docs/equations.md, "Common parts" and "Decoding".

A packet is held as one integer, so that ^ adds two of them. Its lowest byte comes first.
"""

from functools import cache
from typing import Iterable

Symbol = tuple[int, int, int, int]
ZERO: Symbol = (0, 0, 0, 0)


def product(a: int, b: int, modulus: int = 0x11B) -> int:
    """In F256, or in the field that another modulus gives."""
    result = 0
    while b:
        result ^= a * (b & 1)
        a, b = min(a << 1, a << 1 ^ modulus), b >> 1
    return result


@cache
def multiples(factor: int) -> bytes:
    return bytes(product(factor, byte) for byte in range(256))


def from_bytes(packet: bytes) -> int:
    return int.from_bytes(packet, "little")


def scale(factor: int, packet: int) -> int:
    size = (packet.bit_length() + 7) // 8
    return from_bytes(packet.to_bytes(size, "little").translate(multiples(factor)))


def add(x: Symbol, y: Symbol) -> Symbol:
    return x[0] ^ y[0], x[1] ^ y[1], x[2] ^ y[2], x[3] ^ y[3]


def alpha(x: Symbol, power: int = 1) -> Symbol:
    for _ in range(power):
        x = x[1], x[2], x[3], x[0] ^ x[1]
    return x


def bit(x: Symbol, j: int) -> int:
    return alpha(x, j)[0]


class Generator:
    """SplitMix64."""

    def __init__(self, seed: int):
        self.state = seed

    def next(self) -> int:
        z = self.state = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def below(self, bound: int) -> int:
        return (self.next() >> 32) * bound >> 32

    def bytes(self, count: int) -> bytes:
        return b"".join(self.next().to_bytes(8, "little") for _ in range(0, count, 8))[:count]

    def draw(self, items: list[int], i: int) -> int:
        j = i + self.below(len(items) - i)
        items[i], items[j] = items[j], items[i]
        return items[i]

    def shuffle(self, items: list[int]) -> list[int]:
        return [self.draw(items, i) for i in range(len(items))]


def leading(factors: int) -> tuple[int, int]:
    """The place and value of the last byte that is not zero."""
    i = (factors.bit_length() - 1) // 8
    return i, factors >> 8 * i


def eliminate(K: int, equations: Iterable[int]) -> list[int]:
    """The K unknowns. An equation is K bytes of factors, followed by the packet that they give."""
    factors = 256**K - 1
    rows: dict[int, int] = {}
    for row in equations:
        while row & factors:
            i, factor = leading(row & factors)
            if i not in rows:
                rows[i] = scale(multiples(factor).index(1), row)
                break
            row ^= scale(factor, rows[i])
        if len(rows) == K:
            break
    else:
        raise ValueError(f"only {len(rows)} of {K} packets are independent")

    for i in range(K):
        while others := rows[i] & factors ^ 1 << 8 * i:
            j, factor = leading(others)
            rows[i] ^= scale(factor, rows[j])
    return [rows[i] >> 8 * K for i in range(K)]
