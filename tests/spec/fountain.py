"""docs/equations.md, "The fountain profile"."""

from itertools import count
from math import inf, isqrt

from algebra import ZERO, Generator, add, alpha, bit, scale

VARIANTS = {
    1: "9 13 22 26 28 34 37 41 45 48 51 52 55 71 74 79 96 99 124 136 140 147 153 160 193 218 260 "
    "261 264 276 282 293 321 331 332 342 358 368 371 383 399 408 409 414 416 468",
    2: "54 66 73 157 296",
    3: "87 88 132",
    4: "25 85",
}
DEGREES = {2: 45351, 5: 59179, 8: 62521, 18: 65536}


def degree(symbol: int) -> int:
    return next(d for d, bound in DEGREES.items() if 40503 * symbol % 65536 < bound)


def prime_from(least: int) -> int:
    return next(p for p in count(max(least, 2)) if all(p % q for q in range(2, isqrt(p) + 1)))


class Deck:
    def __init__(self, symbols: list[int], random: Generator):
        self.symbols, self.random = symbols, random
        self.cells = sum(map(degree, symbols))
        self.cell = self.dealt = 0
        self.advance()

    def advance(self) -> None:
        self.position = inf
        if self.cell < self.cells:
            spacing = 2**32 // self.cells
            self.position = self.cell * spacing + self.random.below(spacing)
            self.cell += 1

    def deal(self) -> int:
        self.advance()
        symbol = self.random.draw(self.symbols, self.dealt % len(self.symbols))
        self.dealt += 1
        return symbol


class Fountain:
    """The encoder of one block."""

    def __init__(self, source: list[int]):
        K = self.K = len(source)
        k = self.k = (K + 3) // 4
        self.m = k + 32
        self.n = k + self.m
        self.H = next((H for H in range(4, 16) if 7 * H * H >= K), 16)
        self.D = prime_from(k)
        self.seed = 65536 * next((v for v in VARIANTS if str(K) in VARIANTS[v].split()), 0) + K
        self.turns = [self.order_turns(0), self.order_turns(0x5555)]

        random = Generator(self.seed)
        steps = self.chain(random)
        self.symbols = [ZERO] * (self.n + self.H)
        for i, packet in enumerate(source):
            self.fill(*self.place(i), packet)
        outputs = [(self.n + j // 4, j % 4) for j in range(4 * self.H)]
        outputs += map(self.place, range(K, 4 * k))
        for (s, p), packet in zip(outputs, self.precode(source, len(outputs), random)):
            self.fill(s, p, packet)

        A = ZERO
        for c in range(self.m):
            for s in steps[c]:
                A = add(alpha(A), self.symbols[s])
            self.symbols[k + c] = A

    def place(self, i: int) -> tuple[int, int]:
        """Its symbol and plane."""
        p = i // self.k
        return (i - p * (self.D - self.k)) % self.k, p

    def fill(self, s: int, p: int, packet: int) -> None:
        planes = list(self.symbols[s])
        planes[p] = packet
        self.symbols[s] = planes[0], planes[1], planes[2], planes[3]

    def chain(self, random: Generator) -> list[list[int]]:
        decks = [Deck([s for s in range(self.k) if degree(s) == d], random) for d in DEGREES]
        E = sum(deck.cells for deck in decks)
        steps = []
        for c in range(self.m):
            a, b = random.below(self.H), random.below(self.H - 1)
            symbols = [self.n + a, self.n + b + (b >= a)]
            for _ in range((c + 1) * E // self.m - c * E // self.m):
                symbols.append(min(decks, key=lambda deck: deck.position).deal())
            steps.append(random.shuffle(symbols))
        return steps

    def precode(self, source: list[int], P: int, random: Generator) -> list[int]:
        outputs = [0] * P
        if self.K <= 64:
            for j in range(P):
                for factor, packet in zip(random.bytes(self.K), source):
                    outputs[j] ^= scale(factor, packet)
            return outputs

        y, order = 0, list(range(P))
        for t in range(4 * self.k):
            y = scale(2, y) ^ self.symbols[t // 4][t % 4]
            outputs[random.draw(order, t % P)] ^= y
        return [output ^ scale(factor, y) for output, factor in zip(outputs, random.bytes(P))]

    def order_turns(self, mask: int) -> list[int]:
        w = (self.m - 1).bit_length()
        results = (int(f"{i:0{w}b}"[::-1], 2) ^ mask % 2**w for i in range(2**w))
        return [self.n - 1 - r for r in results if r < self.m]

    def packet(self, id: int) -> int:
        lap, u = divmod(id if id < self.K else id + 4 * self.k - self.K, 4 * self.n)
        s, p = self.place(u) if u < 4 * self.k else (self.turns[lap % 2][u // 4 - self.k], u % 4)
        j = 4 * lap + p
        packet = bit(self.symbols[s], j % 15)
        if j < 15:
            return packet

        random = Generator(Generator(self.seed + 2**32 * id).next())
        hidden, j = divmod(random.below(15 * self.H), 15)
        packet ^= bit(self.symbols[self.n + hidden], j)
        if random.below(4):
            other, j = divmod(random.below(15 * (self.n - 1)), 15)
            packet ^= bit(self.symbols[other + (other >= s)], j)
        return packet
