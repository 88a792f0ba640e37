"""Reproduces the paper's results with the nbfec command, and fails if one does not hold.

Usage: figures.py NBFEC [DOCS]

Rewrites the tables of DOCS/paper.md and their charts. Without DOCS, checks a quick subset
and writes nothing.
"""

import sys
from pathlib import Path

import asymptotic
import finite
from page import Page
from product import Product

QUICK = [
    asymptotic.table_one,
    asymptotic.one_bit,
    asymptotic.several_bits,
    asymptotic.regular_spreading,
    asymptotic.semi_regular_spreading,
    asymptotic.puncturing,
    finite.waterfall,
]
SLOW = [asymptotic.monte_carlo, asymptotic.optimised, finite.erasure_rates, finite.error_floor]


def main(command: str, docs: str = "") -> None:
    page = Page()
    for step in QUICK + SLOW if docs else QUICK:
        print(step.__name__.replace("_", " "), file=sys.stderr)
        step(Product(command), page)
    print(*page.tables.values(), sep="\n")
    if docs:
        page.write(Path(docs))
    else:
        for name, svg in page.draw().items():
            page.require("</svg>" in svg, f"gnuplot draws the chart '{name}'")
    if page.failures:
        sys.exit("These do not hold:\n  " + "\n  ".join(page.failures))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
