"""The paper's results from density evolution."""

from itertools import combinations

from page import DASHED, Curve, Page, plot, tics
from product import Analysis, Product, each, listed
from published import (
    DEGREES,
    RATES,
    REGULAR_2_4,
    REGULAR_3_6,
    SEMI_REGULAR,
    SEMI_REGULAR_SYMBOLS,
    TABLE_I,
)

TOLERANCE = 0.002
INCREMENTAL_TOLERANCE = 0.004
GAP_AXIS = "set ylabel 'gap to capacity δ'"


def evaluate_published(nbfec: Product, flags: str = "") -> list[Analysis]:
    return nbfec.thresholds(f"--extend {listed(column.extend)} {flags}" for column in TABLE_I)


def table_one(nbfec: Product, page: Page) -> None:
    exact = evaluate_published(nbfec)
    random = evaluate_published(nbfec, "--bits random")
    page.table("published", "rate", RATES)
    for degree in DEGREES:
        page.row("published", f"f<sub>{degree}</sub>", (c.extend[degree] for c in TABLE_I), "g")
    page.row("published", "rate that these give", (a.rate for a in exact))
    page.row("published", "threshold, published", (c.threshold for c in TABLE_I))
    page.row("published", "**threshold, ours**", (a.threshold for a in exact))
    differences = [a.threshold - c.threshold for a, c in zip(exact, TABLE_I)]
    page.row("published", "difference", differences, "+.4f")
    page.row("published", "δ, published", (c.gap for c in TABLE_I))
    page.row("published", "**δ, ours**", (a.gap for a in exact))
    page.row("published", "δ<sub>rand</sub>, published", (c.random_gap for c in TABLE_I))
    page.row("published", "**δ<sub>rand</sub>, ours**", (a.gap for a in random))
    page.row("published", "reception overhead, ours", (a.overhead for a in exact), ".1%")
    for rate, difference in zip(RATES, differences):
        page.require(abs(difference) <= TOLERANCE, f"Table I's threshold at rate {rate}")


def optimised(nbfec: Product, page: Page) -> None:
    """A published distribution is a little off its nominal rate. All here meet the rate that it
    really has, so that the thresholds compare."""
    published = evaluate_published(nbfec)
    targets = [f"--code-rate {analysis.rate:.9f}" for analysis in published]
    # With no extended bit, or with all of them, there is nothing to choose.
    ours = [published[0], *each(nbfec.optimize, targets[1:-1]), published[-1]]
    incremental = nbfec.thresholds(f"{target} --incremental" for target in targets)
    repeated = nbfec.thresholds(f"{target} --bits repeated" for target in targets)
    page.table("optimised", "rate", RATES)
    for degree in DEGREES:
        page.row("optimised", f"f<sub>{degree}</sub>", (a.extend[degree] for a in ours), ".3f")
    page.row("optimised", "**threshold of these**", (a.threshold for a in ours))
    page.row("optimised", "of the published f<sub>d</sub>", (a.threshold for a in published))
    page.row("optimised", "of the incremental order", (a.threshold for a in incremental))
    page.row("optimised", "of repetition", (a.threshold for a in repeated))
    page.row("optimised", "δ of these", (a.gap for a in ours))
    for rate, our, their, prefix in zip(RATES, ours, published, incremental):
        page.require(abs(our.rate - their.rate) < 1e-5, f"our distribution's rate at {rate}")
        page.require(our.threshold >= their.threshold, f"our distribution at rate {rate}")
        page.require(
            prefix.threshold >= our.threshold - INCREMENTAL_TOLERANCE,
            f"the incremental order at rate {rate}",
        )
    draw_gaps(page, published, evaluate_published(nbfec, "--bits random"), ours, incremental)


def draw_gaps(page: Page, *analyses: list[Analysis]) -> None:
    published, random, ours, incremental = analyses
    rates = [1 - column.capacity for column in TABLE_I]
    gaps = [
        ("published δ_{rand}", 1, [column.random_gap for column in TABLE_I]),
        ("exact δ_{rand}", 1, [a.gap for a in random]),
        ("published δ", 0, [column.gap for column in TABLE_I]),
        ("exact δ", 0, [a.gap for a in published]),
        ("our distributions", 2, [a.gap for a in ours]),
        ("incremental order", 4, [a.gap for a in incremental]),
    ]
    curves = [Curve(title, colour, list(zip(rates, values))) for title, colour, values in gaps]
    curves[0].style = curves[2].style = DASHED
    page.chart(
        "gaps",
        "set xlabel 'extended rate'; set xrange [0.52:0.12]; set yrange [0:]; set key outside",
        GAP_AXIS,
        tics(zip(RATES, rates)),
        plot(curves),
    )


def monte_carlo(nbfec: Product, page: Page) -> None:
    simulated = evaluate_published(nbfec, "--monte-carlo")
    page.row("published", "threshold, our Monte Carlo", (a.threshold for a in simulated))
    for rate, estimate, exact in zip(RATES, simulated, evaluate_published(nbfec)):
        difference = abs(estimate.threshold - exact.threshold)
        page.require(difference <= TOLERANCE, f"the Monte Carlo threshold at rate {rate}")


def puncturing(nbfec: Product, page: Page) -> None:
    rates = ["0.55", "0.6", "0.7", "0.8"]
    page.table("puncturing", "rate", rates)
    for title, flag in [("single bits", ""), ("whole symbols", "--cluster")]:
        results = nbfec.thresholds(f"--code-rate {rate} {flag}" for rate in rates)
        page.row("puncturing", f"threshold, {title}", (a.threshold for a in results))
        page.row("puncturing", f"δ, {title}", (a.gap for a in results))


def one_bit(nbfec: Product, page: Page) -> None:
    # The bit and the planes that it sums are the only dependent columns.
    masks = sorted(range(1, 16), key=int.bit_count)
    results = nbfec.thresholds(f"{REGULAR_2_4} --masks {mask}" for mask in masks)
    thresholds = [result.threshold for result in results]
    random = nbfec.threshold(f"{REGULAR_2_4} --group 1 --bits random").threshold
    for (low, worse), (high, better) in combinations(zip(masks, thresholds), 2):
        if low.bit_count() < high.bit_count():
            page.require(worse < better, f"mask {high} beats mask {low}")
    page.table("one-bit", "mask", masks)
    page.row("one-bit", "dmin", (mask.bit_count() + 1 for mask in masks), "d")
    page.row("one-bit", "threshold", thresholds)

    curves = [
        Curve(
            f"d_{{min}} = {dmin}",
            colour,
            [(i, thresholds[i]) for i, mask in enumerate(masks) if mask.bit_count() + 1 == dmin],
            "with points pt 7",
        )
        for dmin, colour in [(5, 2), (4, 4), (3, 1), (2, 3)]
    ]
    line = Curve(f"random: {random:.4f}", 0, [(-1, random), (15, random)], "with lines lw 2 dt 2")
    page.chart(
        "one-bit",
        "set xlabel 'mask of the extended bit'; set ylabel 'threshold'; set key bottom right",
        "set yrange [0.525:0.575]",
        tics((mask, i) for i, mask in enumerate(masks)),
        plot([*curves, line]),
    )


def several_bits(nbfec: Product, page: Page) -> None:
    counts = range(1, 6)
    ensembles = {"(2,4)": REGULAR_2_4, "(3,6)": REGULAR_3_6, "semi-regular": SEMI_REGULAR}
    page.table("several-bits", "δ for k =", counts)
    curves = []
    for colour, (name, code) in enumerate(ensembles.items()):
        best, random = (
            [a.gap for a in nbfec.thresholds(f"{code} --group {k} --bits {bits}" for k in counts)]
            for bits in ["best", "random"]
        )
        gains = [r - b for b, r in zip(best, random)]
        page.require(0 < gains[-1] < min(gains[:-1]), f"dmin beats random on {name}, least at 5")
        page.row("several-bits", f"{name}, best dmin", best)
        page.row("several-bits", f"{name}, random", random)
        curves.append(Curve(f"{name}, random", colour, list(zip(counts, random)), DASHED))
        curves.append(Curve(f"{name}, best d_{{min}}", colour, list(zip(counts, best))))
    page.chart(
        "several-bits",
        "set xlabel 'extended bits of each symbol, k'; set xrange [0.8:5.2]; set xtics 1",
        "set yrange [0:]; set key outside",
        GAP_AXIS,
        plot(curves),
    )


def regular_spreading(nbfec: Product, page: Page) -> None:
    counts = [1, 2, 3, 4, 5, 11]
    ensembles = {"(2,4)": REGULAR_2_4, "(3,6)": REGULAR_3_6, "(4,8)": "--lambda 4:1 --rho 8:1"}
    page.table("regular", "δ for k =", counts)
    curves = []
    for colour, (name, code) in enumerate(ensembles.items()):
        gaps = [
            a.gap for a in nbfec.thresholds(f"{code} --code-rate 0.4 --group {k}" for k in counts)
        ]
        page.require(gaps[0] < min(gaps[1:]), f"spreading beats clustering on {name}")
        page.row("regular", name, gaps)
        curves.append(Curve(name, colour, list(enumerate(gaps))))
    page.chart(
        "spreading-regular",
        "set xlabel 'extended bits k of a symbol that has any (share of such symbols)'",
        "set xrange [-0.2:5.2]; set yrange [0:]; set key outside",
        GAP_AXIS,
        tics((f"{k} ({1 / k:.0%})".replace("%", "%%"), i) for i, k in enumerate(counts)),
        plot(curves),
    )


def semi_regular_spreading(nbfec: Product, page: Page) -> None:
    rates = [0.45, 0.4, 0.35, 0.3]
    means = [4 * (0.5 / rate - 1) for rate in rates]
    choices = [("spread over all", 0, [f"--code-rate {rate}" for rate in rates])]
    for verb, flag in [("spread over", ""), ("clustered on", "--cluster")]:
        for colour, (degree, share) in enumerate(SEMI_REGULAR_SYMBOLS.items(), 1):
            flags = [f"--extend {listed({degree: mean / share})} {flag}" for mean in means]
            choices.append((f"{verb} degree {degree}", colour, flags))

    page.table("semi-regular", "δ at rate", rates)
    curves = []
    for title, colour, flags in choices:
        gaps = [a.gap for a in nbfec.thresholds(f"{SEMI_REGULAR} {flag}" for flag in flags)]
        page.row("semi-regular", title, gaps)
        curves.append(Curve(title, colour, list(zip(rates, gaps))))
    winners = [min(curves, key=lambda curve: curve.points[i][1]).title for i in range(len(rates))]
    page.require(
        winners == 2 * ["spread over degree 5"] + 2 * ["spread over all"],
        "the best distributions of the semi-regular code",
    )
    curves[-2].style = curves[-1].style = DASHED
    page.chart(
        "spreading-semi-regular",
        "set xlabel 'extended rate'; set xrange [0.46:0.29]; set xtics 0.05",
        "set yrange [0:]; set key outside",
        GAP_AXIS,
        plot(curves),
    )
