"""Collects tables and charts, and writes them into docs/."""

import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Sequence

COLOURS = ["#0b5cad", "#d9730d", "#3f8f4f", "#c0392b", "#7d4fb5", "#8c564b", "#17a2b8", "#555555"]
SOLID = "with linespoints pt 7 ps 0.6 lw 2"
DASHED = "with linespoints pt 6 ps 0.6 lw 2 dt 2"


@dataclass
class Curve:
    title: str
    colour: int
    points: Sequence[Sequence[float]]
    style: str = SOLID


def plot(curves: Sequence[Curve]) -> str:
    """A gnuplot command, with its data."""
    parts = (f"'-' {c.style} lc '{COLOURS[c.colour]}' title '{c.title}'" for c in curves)
    lines = ["plot " + ", ".join(parts)]
    for curve in curves:
        lines += [" ".join(map(str, point)) for point in curve.points] + ["e"]
    return "\n".join(lines)


def tics(labels: Iterable[tuple[object, float]]) -> str:
    return "set xtics (" + ", ".join(f"'{label}' {place}" for label, place in labels) + ")"


def shrink(svg: str) -> str:
    """Drops the groups that gnuplot leaves empty, and its indentation."""
    svg = re.sub(r"\s*\n\s*", "\n", re.sub(r"[ \t]+", " ", svg))
    return re.sub(r"<g [^>]*>\n</g>\n", "", svg)


@dataclass
class Page:
    tables: dict[str, str] = field(default_factory=dict)
    charts: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def require(self, holds: bool, claim: str) -> None:
        if not holds:
            self.failures.append(claim)

    def table(self, name: str, corner: str, heads: Iterable[object]) -> None:
        cells = [str(head) for head in heads]
        self.tables[name] = f"| {corner} | {' | '.join(cells)} |\n| --- |{' ---: |' * len(cells)}\n"

    def row(self, name: str, title: str, values: Iterable[float], form: str = ".4f") -> None:
        self.tables[name] += f"| {title} | {' | '.join(format(v, form) for v in values)} |\n"

    def chart(self, name: str, *commands: str, size: str = "720,380") -> None:
        start = [
            f"set terminal svg size {size} font 'sans,13' background 'white'",
            "set encoding utf8; set grid lc '#dddddd' dt 1; set key reverse Left",
        ]
        self.charts[name] = "\n".join([*start, *commands, ""])

    def draw(self) -> dict[str, str]:
        """Each chart as SVG."""
        return {
            name: shrink(subprocess.check_output(["gnuplot"], input=script, encoding="utf-8"))
            for name, script in self.charts.items()
        }

    def write(self, docs: Path) -> None:
        text = (docs / "paper.md").read_text("utf-8")
        for name, table in self.tables.items():
            pattern = f"(<!-- table: {name} -->\n).*?(<!-- end -->)"
            text, count = re.subn(pattern, rf"\1\n{table}\n\2", text, flags=re.DOTALL)
            if count != 1:
                raise SystemExit(f"paper.md needs one place for the table '{name}'")
        for name, svg in self.draw().items():
            (docs / "figures" / f"{name}.svg").write_text(svg, "utf-8")
        (docs / "paper.md").write_text(text, "utf-8")
