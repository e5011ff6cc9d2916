"""What is simulated, how much of it, and with which settings it is estimated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xrte import processes


@dataclass(frozen=True)
class Size:
    n: int
    """The length of a series, and the size of most samples."""
    runs: int
    largest: int
    """The size of the largest samples."""


SIZES = {
    "tiny": Size(n=2_000, runs=2, largest=2_000),
    "quick": Size(n=25_000, runs=10, largest=100_000),
    "full": Size(n=100_000, runs=30, largest=1_000_000),
}
FULL = SIZES["full"]

# Densest below 1, where the curves bend.
ALPHA = np.concatenate([np.arange(1, 20) / 20, np.arange(10, 20) / 10, np.arange(8, 21) / 4])
SMALL_K, LARGE_K = 3, 50

SAMPLE_SIZES = (100, 1_000, 2_000, 5_000, 7_000, 10_000, 100_000, 1_000_000)
NEIGHBOURS = (1, 2, 3, 4, 5, 10, 50, 100, 1_000)
DEGREES_OF_FREEDOM = (1, 2, 3, 4, 5, 10, 50, 100, 200, 1_000)
DIMENSIONS = (1, 2, 3, 5, 7, 10, 20)
DISTRIBUTIONS: dict[str, Callable[..., xr.Dataset]] = {
    "normal": processes.normal,
    "cauchy": partial(processes.student_t, nu=1),
}


class Link(NamedTuple):
    """A source of B, and the other source if it is conditioned on."""

    source: str
    condition: str | None = None

    def __str__(self) -> str:
        return f"{self.source} given {self.condition}" if self.condition else self.source


class Process(NamedTuple):
    simulate: Callable[..., xr.Dataset]
    links: tuple[Link, ...]
    switch: float
    """The order from which the main figure uses the large k."""


COUPLINGS = [0.2, 0.5, 0.8]
PROCESSES = {
    1: Process(partial(processes.linear, eta=COUPLINGS), (Link("A"),), switch=1.1),
    2: Process(partial(processes.cubic, kappa=COUPLINGS), (Link("C"),), switch=2.1),
    3: Process(
        partial(processes.two_linear, eta1=0.2, eta2=0.5),
        (Link("A"), Link("A", "D"), Link("D"), Link("D", "A")),
        switch=1.08,
    ),
    4: Process(
        partial(processes.mixed, eta=0.5, kappa=0.2),
        (Link("A"), Link("A", "C"), Link("C"), Link("C", "A")),
        switch=1.98,
    ),
}

process_1b = partial(processes.linear, eta=0.5, noise_std=0.01)
SOURCE_HISTORIES = (1, 4, 5)


def neighbours_1b(size: Size) -> list[int]:
    """The k tried on Process 1.b. The large ones blur a share of the sample, so they scale."""
    return sorted([LARGE_K, *(k * size.n // FULL.n for k in (1_000, 7_000))])
