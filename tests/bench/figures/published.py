"""The values in "Extended Non-Binary Low-Density Parity-Check Codes over Erasure Channels",
by Lam Pham Sy, Valentin Savin and David Declercq."""

from fractions import Fraction
from typing import NamedTuple

DEGREES = (2, 5, 8, 18)


class Column(NamedTuple):
    rate: str
    means: tuple[float, ...]
    threshold: float
    gap: float
    random_gap: float

    @property
    def extend(self) -> dict[int, float]:
        return dict(zip(DEGREES, self.means))

    @property
    def capacity(self) -> float:
        return 1 - float(Fraction(self.rate))


TABLE_I = [
    Column("0.5", (0, 0, 0, 0), 0.4945, 0.011, 0.011),
    Column("0.45", (0.4610, 0.3731, 0.2487, 0.1309), 0.544, 0.0109, 0.0234),
    Column("0.4", (1.0164, 1.2113, 0.0359, 0.4871), 0.5939, 0.0102, 0.0284),
    Column("0.35", (1.7851, 1.2981, 1.8748, 0.8511), 0.6406, 0.0145, 0.0266),
    Column("0.3", (2.7442, 2.5055, 1.6831, 1.6415), 0.69, 0.0143, 0.0251),
    Column("0.25", (4.1290, 3.5864, 2.3393, 2.9800), 0.74, 0.0133, 0.0213),
    Column("0.2", (6.1737, 5.3409, 4.7494, 4.0234), 0.7872, 0.016, 0.0172),
    Column("2/15", (11, 11, 11, 11), 0.8543, 0.0143, 0.0143),
]
RATES = [column.rate for column in TABLE_I]

REGULAR_2_4 = "--lambda 2:1 --rho 4:1"
REGULAR_3_6 = "--lambda 3:1 --rho 6:1"
SEMI_REGULAR = "--lambda 2:0.5,5:0.5 --rho 5:0.25,6:0.75"

# The semi-regular code's fractions of symbols, by degree.
SEMI_REGULAR_SYMBOLS = {2: 5 / 7, 5: 2 / 7}
