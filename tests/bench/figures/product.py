"""Runs the nbfec command, on all cores, and reads what it prints."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Iterable, NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Analysis(NamedTuple):
    threshold: float
    rate: float
    gap: float
    overhead: float
    extend: dict[int, float]


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Point(NamedTuple):
    loss: float
    failures: int
    blocks: Estimate
    bits: Estimate


def each(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(work, items))


def listed(extend: dict[int, float]) -> str:
    return ",".join(f"{degree}:{bits:.9f}" for degree, bits in extend.items())


class Product:
    def __init__(self, path: str) -> None:
        self.path = path

    def run(self, *words: str) -> dict[str, Any]:
        command = [self.path, *words, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)}: status {done.returncode}\n{done.stderr}")
        events = map(json.loads, done.stdout.splitlines())
        return next(event for event in events if event["event"] == "result")

    def analyse(self, *words: str) -> Analysis:
        result = self.run(*words)
        extend = {int(degree): bits for degree, bits in result["extend"].items()}
        return Analysis(
            result["threshold"], result["rate"], result["gap"], result["overhead"], extend
        )

    def threshold(self, flags: str) -> Analysis:
        return self.analyse("threshold", *flags.split())

    def thresholds(self, flags: Iterable[str]) -> list[Analysis]:
        return each(self.threshold, flags)

    def optimize(self, flags: str) -> Analysis:
        return self.analyse("optimize", *flags.split(), "--seed", "1")

    def simulate(self, flags: str, loss: float, trials: int) -> Point:
        words = f"--profile paper {flags} --loss {100 * loss:.3f}% --trials {trials} --seed 1"
        result = self.run("simulate", *words.split())

        def estimate(name: str) -> Estimate:
            return Estimate(result[name], result[name + "_low"], result[name + "_high"])

        blocks, bits = estimate("block_erasure_rate"), estimate("bit_erasure_rate")
        return Point(result["loss"], result["failures"], blocks, bits)
