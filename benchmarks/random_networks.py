"""Random networks with known links, for testing a search for parents."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.signal import lfilter

MAX_LAG = 3
_WARM_UP = 100

# Each has a standard deviation of about 1 for a normal source, so a link's weight is its size in
# deviations of the noise. A link of the fifth kind, "variance", scales the noise instead.
SHAPES: dict[str, Callable[[float], float]] = {
    "linear": lambda y: y,
    "saturating": lambda y: np.tanh(2 * y) / 0.8,
    "square": lambda y: (y * y - 1) / 1.41,
    "extremes": lambda y: np.sign(y) * max(abs(y) - 1.5, 0) / 0.214,
}
KINDS = [*SHAPES, "variance"]


class Link(NamedTuple):
    source: int
    target: int
    lag: int
    kind: str
    weight: float


def random_network(
    seed: int,
    nodes: int = 8,
    links: int = 8,
    steps: int = 1000,
    *,
    loops: bool = False,
    heavy: bool = False,
) -> tuple[xr.DataArray, list[Link]]:
    """Nodes that remember their last value, and links of 0.3 to 0.6 between different pairs.

    With `loops`, the links come in pairs that run both ways. `heavy` noise is Student's t(3).
    """
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(nodes)[np.transpose(np.triu_indices(nodes, 1))]
    pairs = rng.permutation(pairs)[: links // 2 if loops else links]
    pairs = np.vstack([pairs, pairs[:, ::-1]]) if loops else pairs
    truth = [
        Link(
            *pair, int(rng.integers(1, MAX_LAG + 1)), str(rng.choice(KINDS)), rng.uniform(0.3, 0.6)
        )
        for pair in pairs.tolist()
    ]
    memory = rng.uniform(0.2, 0.7, nodes)
    shape = steps + _WARM_UP, nodes
    noise = rng.standard_t(3, shape) / np.sqrt(3) if heavy else rng.normal(size=shape)
    # Sources count in their usual deviations, and are capped so that no loop can run away.
    driven = np.bincount([x.target for x in truth], [x.weight**2 for x in truth], nodes)
    usual = np.sqrt((1 + driven) / (1 - memory**2))
    values = np.zeros(shape)
    for t in range(MAX_LAG, len(values)):
        mean, spread = memory * values[t - 1], np.ones(nodes)
        for source, target, lag, kind, weight in truth:
            y = min(max(values[t - lag, source] / usual[source], -4), 4)
            if kind == "variance":
                spread[target] *= np.exp(weight * y / np.sqrt(2))
            else:
                mean[target] += weight * SHAPES[kind](y)
        values[t] = mean + spread * noise[t]
    return xr.DataArray(values[_WARM_UP:], {"node": np.arange(nodes)}, ["time", "node"]), truth


def as_mask(truth: list[Link], nodes: int) -> np.ndarray:
    """(source, target, lag), without the nodes' own memory."""
    mask = np.zeros((nodes, nodes, MAX_LAG), bool)
    for link in truth:
        mask[link.source, link.target, link.lag - 1] = True
    return mask


def same_step_network(
    seed: int, nodes: int = 6, steps: int = 1000
) -> tuple[xr.DataArray, np.ndarray]:
    """Persistent nodes, and (source, target) for four same-step links, two of them curved."""
    rng = np.random.default_rng(seed)
    pairs = np.transpose(np.triu_indices(nodes, 1))
    pairs = sorted(rng.permutation(pairs)[:4].tolist())
    kinds = rng.permutation(["linear", "linear", *rng.choice(["saturating", "square"], 2)])
    values = rng.normal(size=(nodes, steps + _WARM_UP))
    truth = np.zeros((nodes, nodes), bool)
    for target in range(nodes):
        for (source, end), kind in zip(pairs, kinds, strict=True):
            if end == target:
                weight, y = rng.uniform(0.3, 0.6), values[source] / values[source].std()
                values[target] += weight * SHAPES[kind](y)
                truth[source, target] = True
        values[target] = lfilter([1], [1, -rng.uniform(0.3, 0.8)], values[target])
    order = rng.permutation(nodes)
    data = xr.DataArray(values[order, _WARM_UP:], {"node": np.arange(nodes)}, ["node", "time"])
    return data, truth[np.ix_(order, order)]


def hidden_driver(seed: int, steps: int = 1000) -> xr.DataArray:
    """Two nodes tied only by a skewed or heavy-tailed driver. Each may have a memory."""
    rng = np.random.default_rng(seed)

    def remembered(values: np.ndarray) -> np.ndarray:
        return lfilter([1], [1, -rng.choice([0, rng.uniform(0.2, 0.8)], p=[0.3, 0.7])], values)

    shocks = rng.exponential(size=steps), rng.lognormal(size=steps), rng.standard_t(3, steps)
    driver = remembered(shocks[seed % 3])
    driver = (driver - driver.mean()) / driver.std()
    values = [remembered(rng.uniform(0.5, 1.5) * driver + rng.normal(size=steps)) for _ in range(2)]
    return xr.DataArray(values, {"node": np.arange(2)}, ["node", "time"])


def henon_chain(seed: int, nodes: int = 5, steps: int = 1000) -> tuple[xr.DataArray, np.ndarray]:
    """Hénon maps, the inner ones driven by their neighbours (Kugiumtzis, 2013), and the links."""
    coupling, values = 0.2, np.random.default_rng(seed).uniform(0, 0.2, (steps + _WARM_UP, nodes))
    for t in range(2, len(values)):
        last = values[t - 1].copy()
        last[1:-1] += coupling * ((last[:-2] + last[2:]) / 2 - last[1:-1])
        values[t] = 1.4 - last**2 + 0.3 * values[t - 2]
    truth = np.zeros((nodes, nodes, MAX_LAG), bool)
    truth[:, 1:-1, 0] = (np.eye(nodes, k=1) + np.eye(nodes, k=-1))[:, 1:-1]
    return xr.DataArray(values[_WARM_UP:], {"node": np.arange(nodes)}, ["time", "node"]), truth
