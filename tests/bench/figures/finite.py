"""The paper's finite-length result, from the real encoder and decoder."""

from page import DASHED, SOLID, Curve, Page, plot
from product import Point, Product, each, listed
from published import RATES, TABLE_I, Column

SOURCE_PACKETS = 5000
DECODERS = {"iterative": "--iterative", "inactivation": ""}

# The points of a curve, as the percentage beyond K that arrives on average: 0 is capacity.
SURPLUSES = [0, 1, 2, 3, 4, 5, 6, 7.5, 9, 10.5, 12, 14, 16, 19, 22]

# Points take few blocks while enough of those fail, and then many. A curve ends at the second
# point where even many give too few failures.
FEW_BLOCKS = 100
MANY_BLOCKS = 1000
ENOUGH_FAILURES = 10

# Well past the waterfall, only the error floor is left.
FLOOR_SURPLUS = 20
FLOOR_BLOCKS = 2000

Case = tuple[Column, str]
CASES = [(column, decoder) for column in reversed(TABLE_I) for decoder in DECODERS]


def measure(nbfec: Product, case: Case, surplus: float, blocks: int) -> Point:
    column, decoder = case
    flags = f"-k {SOURCE_PACKETS} --extend {listed(column.extend)} {DECODERS[decoder]}"
    return nbfec.simulate(flags, 1 - (1 - column.capacity) * (1 + surplus / 100), blocks)


def trace(nbfec: Product, case: Case) -> list[Point]:
    points = []
    blocks = FEW_BLOCKS
    for surplus in SURPLUSES:
        point = measure(nbfec, case, surplus, blocks)
        if point.failures < ENOUGH_FAILURES and blocks == FEW_BLOCKS:
            blocks = MANY_BLOCKS
            point = measure(nbfec, case, surplus, blocks)
        points.append(point)
        if sum(point.failures < ENOUGH_FAILURES for point in points) == 2:
            break
    return points


def crossing(points: list[Point], share: float) -> float:
    """The loss at which this share of the blocks fail, interpolated."""
    for high, low in zip(points, points[1:]):
        if high.blocks.value >= share > low.blocks.value:
            part = (share - low.blocks.value) / (high.blocks.value - low.blocks.value)
            return low.loss + part * (high.loss - low.loss)
    raise SystemExit(f"a curve does not cross {share:.0%} of the blocks: {points}")


def draw(page: Page, traces: dict[Case, list[Point]], unit: str) -> None:
    curves = []
    for colour, column in enumerate(TABLE_I):
        limit = [(column.threshold, 1e-7), (column.threshold, 1)]
        curves.append(Curve("", colour, limit, "with lines dt 3"))
        for decoder, style in zip(DECODERS, [SOLID, DASHED]):
            rates = [(p.loss, *getattr(p, unit + "s")) for p in traces[column, decoder]]
            rates = [rate for rate in rates if rate[1] > 0]
            title = column.rate if style == SOLID else ""
            curves.append(Curve(title, colour, [rate[:2] for rate in rates], style))
            if unit == "block":
                bars = [(loss, low, 0, high - low) for loss, _, low, high in rates]
                curves.append(Curve("", colour, bars, "with vectors nohead"))
    page.chart(
        f"{unit}-erasures",
        "set title 'K = 5000. Solid: iterative. Dashed: with inactivation. Dotted: published threshold.'",
        f"set xlabel 'loss'; set ylabel '{unit} erasure rate'; set logscale y",
        f"set format y '10^{{%T}}'; set yrange [{1e-4 if unit == 'block' else 1e-6}:1]",
        "set xrange [0.44:0.88]; set xtics 0.05; set key outside title 'rate'",
        plot(curves),
        size="960,420",
    )


def erasure_rates(nbfec: Product, page: Page) -> None:
    traces = dict(zip(CASES, each(lambda case: trace(nbfec, case), CASES)))
    page.table("finite", "rate", RATES)
    page.row("finite", "capacity", (column.capacity for column in TABLE_I), ".1%")
    page.row("finite", "published threshold", (column.threshold for column in TABLE_I), ".1%")
    for share in [0.5, 0.05]:
        losses = [[crossing(traces[c, decoder], share) for c in TABLE_I] for decoder in DECODERS]
        for decoder, row in zip(DECODERS, losses):
            page.row("finite", f"{share:.0%} of blocks fail, {decoder}", row, ".1%")
        for column, iterative, inactivation in zip(TABLE_I, *losses):
            page.require(iterative < inactivation, f"inactivation gains at rate {column.rate}")
    draw(page, traces, "bit")
    draw(page, traces, "block")


def error_floor(nbfec: Product, page: Page) -> None:
    points = each(lambda case: measure(nbfec, case, FLOOR_SURPLUS, FLOOR_BLOCKS), CASES)
    floors = dict(zip(CASES, points))
    page.table("floor", "rate", RATES)
    page.row("floor", "loss", (floors[column, "iterative"].loss for column in TABLE_I), ".0%")
    for decoder in DECODERS:
        row = [floors[column, decoder] for column in TABLE_I]
        erased = (point.bits.value * SOURCE_PACKETS * FLOOR_BLOCKS for point in row)
        page.row("floor", f"failed blocks, {decoder}", (point.failures for point in row), "d")
        page.row("floor", f"source packets that they lack, {decoder}", erased, ".0f")


def waterfall(nbfec: Product, page: Page) -> None:
    """At rate 0.4, the real decoders fail short of capacity and succeed a little beyond it."""
    for decoder in DECODERS:
        short, beyond = (measure(nbfec, (TABLE_I[2], decoder), s, 10) for s in [-3, 10])
        page.require(short.bits.value > 0.1, f"{decoder} decoding fails with too few packets")
        page.require(beyond.bits.value < 0.01, f"{decoder} decoding succeeds with 10% to spare")
