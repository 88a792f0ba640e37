"""docs/equations.md, "The paper profile"."""

from collections import deque
from fractions import Fraction
from itertools import accumulate, cycle

from algebra import ZERO, Generator, add, alpha, bit, product

NODE_WEIGHTS = {2: 298000000, 5: 37200000, 8: 8875000, 18: 8166666}
CHECK_WEIGHTS = {5: 56720000, 6: 119400000}
LATER_BITS = 13, 7, 10, 11, 14, 8, 4, 12, 6, 9, 5
# The elements of F16 that are α⁰ to α¹⁴.
POWERS = list(accumulate([2] * 14, lambda a, b: product(a, b, 0b10011), initial=1))

# The factor of each node, in F16 and not zero.
Equation = dict[int, int]


def degrees(weights: dict[int, int], count: int) -> list[int]:
    W = sum(weights.values())
    ends = [(S * count + W // 2) // W for S in accumulate(weights.values())]
    return [next(d for d, end in zip(weights, ends) if i < end) for i in range(count)]


def check_degrees(m: int, E: int) -> list[int]:
    result = degrees(CHECK_WEIGHTS, m)
    rising, falling = cycle(range(m)), cycle(reversed(range(m)))
    while sum(result) < E:
        result[next(rising)] += 1
    while sum(result) > E:
        c = next(falling)
        result[c] = max(result[c] - 1, 1)
    return result


class Graph:
    def __init__(self, node_degrees: list[int], m: int, random: Generator):
        edges = [min(degree, m) for degree in node_degrees]
        self.m = m
        self.room = check_degrees(m, sum(edges))
        self.checks_of: list[list[int]] = [[] for _ in edges]
        self.nodes_of: list[list[int]] = [[] for _ in range(m)]
        for v, count in enumerate(edges):
            for _ in range(count):
                candidates = self.candidates(v)
                sums = list(accumulate(max(self.room[c], 1) for c in candidates))
                x = random.below(sums[-1])
                c = next(c for c, running in zip(candidates, sums) if running > x)
                self.checks_of[v].append(c)
                self.nodes_of[c].append(v)
                self.room[c] -= 1

    def candidates(self, v: int) -> list[int]:
        horizon = 2 + (self.m.bit_length() - 1) // 2
        distance: dict[int, int] = {}
        ring = set(self.checks_of[v])
        for d in range(horizon):
            distance |= dict.fromkeys(ring, d)
            nodes = {node for c in ring for node in self.nodes_of[c]}
            ring = {c for node in nodes for c in self.checks_of[node] if c not in distance}
        others = [c for c in range(self.m) if distance.get(c) != 0]
        roomy = {c: distance.get(c, horizon) for c in others if self.room[c] > 0}
        farthest = max(roomy.values(), default=None)
        return [c for c in roomy if roomy[c] == farthest] or others

    def rows(self) -> tuple[list[int], list[int]]:
        """The check of each row, and the pivots of the rows below the gap."""
        left = [len(checks) for checks in self.checks_of]
        queue: deque[int] = deque()
        low: list[int] = []
        gap: list[int] = []
        pivots = []
        while len(low) + len(gap) < self.m:
            v = queue.popleft() if queue else left.index(min(filter(None, left)))
            if left[v] == 0:
                continue
            c = next(c for c in self.checks_of[v] if c not in low and c not in gap)
            if left[v] == 1:
                low.append(c)
                pivots.append(v)
            else:
                gap.insert(0, c)
            for node in self.nodes_of[c]:
                left[node] -= 1
                if left[node] == 1:
                    queue.append(node)
        return low + gap, pivots


def quotient(a: int, b: int) -> int:
    """The power of α that is a / b."""
    return (POWERS.index(a) - POWERS.index(b)) % 15


def cancel(equation: Equation, pivot: int, row: Equation) -> Equation:
    if pivot not in equation:
        return equation
    factor = POWERS[quotient(equation[pivot], row[pivot])]
    sums = {v: equation.get(v, 0) ^ product(factor, label, 0b10011) for v, label in row.items()}
    return {v: label for v, label in (equation | sums).items() if label}


def label(graph: Graph, random: Generator) -> list[tuple[int, Equation]]:
    """Each row's pivot and equation, which holds no pivot of a lower row."""
    checks, pivots = graph.rows()
    while True:
        labels = [{v: POWERS[random.below(15)] for v in nodes} for nodes in graph.nodes_of]
        rows = [(pivot, labels[c]) for pivot, c in zip(pivots, checks)]
        for c in checks[len(pivots) :]:
            equation = labels[c]
            for pivot, row in rows:
                equation = cancel(equation, pivot, row)
            if not equation:
                break
            rows.append((min(equation), equation))
        else:
            return rows


def later_packets(lists: dict[int, list[int]]) -> list[tuple[int, int]]:
    turns = []
    for degree, nodes in lists.items():
        pace = len(nodes) * (5 if degree == 2 else 4)
        for sent in range(11 * len(nodes)):
            lap, at = divmod(sent, len(nodes))
            turns.append((Fraction(2 * sent + 1, pace), degree, nodes[at], LATER_BITS[lap]))
    return [(v, j) for _, _, v, j in sorted(turns)]


class Paper:
    """The encoder of one block. It keeps each symbol under the number of its node."""

    def __init__(self, source: list[int]):
        K = len(source)
        k = (K + 3) // 4
        random = Generator(K)
        node_degrees = degrees(NODE_WEIGHTS, 2 * k)
        rows = label(Graph(node_degrees, k, random), random)
        parity = {pivot for pivot, _ in rows}
        sources = random.shuffle([v for v in range(2 * k) if v not in parity])

        planes = source + [0] * (4 * k - K)
        self.symbols = {
            v: (planes[i], planes[k + i], planes[2 * k + i], planes[3 * k + i])
            for i, v in enumerate(sources)
        }
        for pivot, row in reversed(rows):
            total = ZERO
            for v in row.keys() - {pivot}:
                total = add(total, alpha(self.symbols[v], quotient(row[v], row[pivot])))
            self.symbols[pivot] = total

        lists = {
            degree: random.shuffle([v for v in range(2 * k) if node_degrees[v] == degree])
            for degree in NODE_WEIGHTS
        }
        listed = [v for nodes in lists.values() for v in nodes if v in parity]
        self.order = [(sources[i % k], i // k) for i in range(K)]
        self.order += [(v, j) for j in (0, 3, 2, 1) for v in listed]
        self.order += later_packets(lists)

    def packet(self, id: int) -> int:
        v, j = self.order[id % len(self.order)]
        return bit(self.symbols[v], j)
