"""Turns the speed benchmark's CSV into Markdown tables, and holds it to the targets.

Usage: report.py RESULTS.csv [CHART.svg]
"""

import csv
import subprocess
import sys
from dataclasses import dataclass
from typing import Callable, Iterable, NamedTuple, Optional

MAIN_SIZE = 1280
MEMORY_CONSTANT = 96 * 1024
DECODES = ["decode 0%", "decode 1%", "decode 10%", "decode 50%", "decode tail"]
PEERS = ["Wirehair", "Leopard", "ISA-L"]
HEADLINE = ["encode", "decode 10%", "decode 50%"]


class Key(NamedTuple):
    size: int
    k: int
    task: str
    cache: str
    codec: str


@dataclass
class Results:
    seconds: dict[Key, float]
    memory: dict[Key, int]

    def values(self, field: str) -> list[int]:
        return sorted({getattr(key, field) for key in self.seconds})

    def speed(self, key: Key) -> Optional[float]:
        """MB/s of source data."""
        return key.size * key.k / self.seconds[key] / 1e6 if key in self.seconds else None

    def ratio(self, ours: Key, theirs: Key) -> Optional[float]:
        if ours in self.seconds and theirs in self.seconds:
            return self.seconds[theirs] / self.seconds[ours]
        return None


def read(path: str) -> Results:
    results = Results({}, {})
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            key = Key(
                int(row["packet_size"]), int(row["k"]), row["task"], row["cache"], row["codec"]
            )
            results.seconds[key] = float(row["seconds"])
            results.memory[key] = int(row["memory"])
    return results


def warm(k: int, task: str, codec: str = "nbfec") -> Key:
    return Key(MAIN_SIZE, k, task, "warm", codec)


def table(title: str, ks: list[int], rows: Iterable[tuple[str, Callable[[int], str]]]) -> None:
    lines = [[name] + [cell(k) for k in ks] for name, cell in rows]
    lines = [line for line in lines if any(line[1:])]
    if lines:
        print(f"\n### {title}\n")
        for line in [["K"] + [f"{k:,}" for k in ks], ["---"] + ["---:"] * len(ks)] + lines:
            print("| " + " | ".join(line) + " |")


def speed_cell(results: Results, like: Key) -> Callable[[int], str]:
    def cell(k: int) -> str:
        speed = results.speed(like._replace(k=k))
        return f"{speed:,.0f}" if speed else ""

    return cell


def lead_cell(results: Results, like: Key) -> Callable[[int], str]:
    """Our speed, and how many times the fastest peer's it is. Bold is where we lose."""

    def cell(k: int) -> str:
        ours = like._replace(k=k)
        ratios = [results.ratio(ours, ours._replace(codec=peer)) for peer in PEERS]
        lead = min((ratio for ratio in ratios if ratio), default=None)
        text = speed_cell(results, like)(k) + (f" ({lead:.1f}×)" if lead else "")
        return f"**{text}**" if lead and lead < 1 else text

    return cell


def target_cell(
    results: Results, task: str, codec: str, other: tuple[str, str], floors: dict[int, float]
) -> Callable[[int], str]:
    def cell(k: int) -> str:
        ratio = results.ratio(warm(k, task, codec), warm(k, *other))
        if not ratio:
            return ""
        if k not in floors:
            return f"{ratio:.1f}"
        text = f"{ratio:.1f} ({floors[k]:g})"
        return text if ratio >= floors[k] else f"**{text}**"

    return cell


def print_targets(results: Results, ks: list[int]) -> None:
    def floors(middle: float, edges: float = 0) -> dict[int, float]:
        return dict.fromkeys([100, 1000, 10000], middle) | dict.fromkeys(
            [10, 32, 50000] if edges else [], edges
        )

    rows = [
        ("encode ÷ Wirehair", "encode", "nbfec", ("encode", "Wirehair"), floors(5, 3)),
        ("decode 10% ÷ Wirehair", "decode 10%", "nbfec", ("decode 10%", "Wirehair"), floors(4, 2)),
        ("decode 50% ÷ Wirehair", "decode 50%", "nbfec", ("decode 50%", "Wirehair"), floors(2, 1)),
        (
            "decode tail ÷ Wirehair at 50%",
            "decode tail",
            "nbfec",
            ("decode 50%", "Wirehair"),
            {1000: 1.0, 4096: 1.0},
        ),
        ("encode ÷ Leopard", "encode", "nbfec", ("encode", "Leopard"), floors(1)),
        ("decode 10% ÷ Leopard", "decode 10%", "nbfec", ("decode 10%", "Leopard"), floors(1)),
        ("AVX2 encode ÷ Wirehair", "encode", "nbfec AVX2", ("encode", "Wirehair"), {1000: 2.5}),
        (
            "AVX2 decode 10% ÷ Wirehair",
            "decode 10%",
            "nbfec AVX2",
            ("decode 10%", "Wirehair"),
            {1000: 2.5},
        ),
        (
            "building a code ÷ our encode",
            "build",
            "nbfec",
            ("encode", "nbfec"),
            dict.fromkeys(ks, 1.0),
        ),
    ]
    table(
        "Ratios of speed, with the target in brackets",
        ks,
        [(row[0], target_cell(results, *row[1:])) for row in rows],
    )


def print_costs(results: Results, ks: list[int]) -> None:
    def blocks(task: str) -> Callable[[int], str]:
        def cell(k: int) -> str:
            used, block = results.memory[warm(k, task)], k * MAIN_SIZE
            fits = task == "decode tail" or used <= 1.3 * block + MEMORY_CONSTANT
            return f"{used / block:.2f}" if fits else f"**{used / block:.2f}**"

        return cell

    if MAIN_SIZE in results.values("size"):
        rows = [
            ("building a code, µs", lambda k: f"{results.seconds[warm(k, 'build')] * 1e6:,.1f}")
        ]
        table(
            "Construction, and a decoder's peak memory in blocks",
            ks,
            rows + [(task, blocks(task)) for task in DECODES],
        )


def print_tables(results: Results) -> None:
    ks = results.values("k")
    print_targets(results, ks)
    codecs = ["nbfec", "nbfec AVX2", "Wirehair", "Leopard", "ISA-L", "memcpy"]
    table(
        "MB/s, warm",
        ks,
        [
            (
                codec if codec == "memcpy" else f"{task}, {codec}",
                speed_cell(results, warm(0, task, codec)),
            )
            for task in ["encode"] + DECODES
            for codec in codecs
            if task in HEADLINE or codec != "nbfec AVX2"
        ],
    )
    cases = [(MAIN_SIZE, "cold")] + [
        (size, cache)
        for size in results.values("size")
        if size != MAIN_SIZE
        for cache in ["warm", "cold"]
    ]
    table(
        "Other sizes and cold data: our MB/s, and the ratio to the fastest peer",
        ks,
        [
            (f"{size} B {cache}, {task}", lead_cell(results, Key(size, 0, task, cache, "nbfec")))
            for size, cache in cases
            for task in HEADLINE
        ],
    )
    print_costs(results, ks)
    print_losses(results)


def print_losses(results: Results) -> None:
    """Every cell in which a peer is faster, warm or cold."""
    worst: dict[tuple[str, str, int], dict[int, float]] = {}
    for key in results.seconds:
        ratio = results.ratio(key._replace(codec="nbfec"), key)
        if key.codec in PEERS and ratio and ratio < 1:
            cells = worst.setdefault((key.task, key.codec, key.size), {})
            cells[key.k] = min(ratio, cells.get(key.k, 1))

    def row(cells: dict[int, float]) -> Callable[[int], str]:
        return lambda k: f"{cells[k]:.2f}" if k in cells else ""

    rows = [
        (f"{size} B, {task} ÷ {peer}", row(cells))
        for (task, peer, size), cells in sorted(worst.items())
    ]
    table("Where a peer is faster: the worse ratio of warm and cold", results.values("k"), rows)


def draw_chart(results: Results, path: str) -> None:
    colours = {
        "nbfec": "#0b5cad",
        "nbfec AVX2": "#6fb1e8",
        "Wirehair": "#d9730d",
        "Leopard": "#3f8f4f",
        "ISA-L": "#8a8a8a",
    }
    script = [
        "set terminal svg size 960,340 font 'sans,12' background 'white'",
        "set multiplot layout 1,3 margins 0.07,0.98,0.25,0.88 spacing 0.05",
        "set logscale xy; set xrange [7:70000]; set yrange [0.1:100]; set grid; set xlabel 'K'",
        "set xtics (10, 100, 1000, '10,000' 10000); set ylabel 'GB/s of source, one core'",
        "set key at screen 0.5,0.05 center vertical maxrows 1 width 2",
    ]
    for task in HEADLINE:
        curves = {
            codec: [
                (k, speed / 1000)
                for k in results.values("k")
                if (speed := results.speed(warm(k, task, codec)))
            ]
            for codec in colours
        }
        curves = {codec: points for codec, points in curves.items() if points}
        script.append(
            f"set title '{task.replace('decode', 'decode at')}{' loss' * (task != 'encode')}'"
        )
        script.append(
            "plot "
            + ", ".join(
                f"'-' with linespoints pt 7 ps 0.5 lw 2 lc '{colours[codec]}' title '{codec}'"
                for codec in curves
            )
        )
        for points in curves.values():
            script += [f"{k} {speed}" for k, speed in points] + ["e"]
        script.append("unset key; unset ylabel")
    with open(path, "wb") as chart:
        subprocess.run(
            ["gnuplot"],
            input="\n".join(script + ["unset multiplot"]).encode(),
            stdout=chart,
            check=True,
        )


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    measured = read(sys.argv[1])
    print_tables(measured)
    if len(sys.argv) == 3 and MAIN_SIZE in measured.values("size"):
        draw_chart(measured, sys.argv[2])
