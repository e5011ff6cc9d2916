"""The estimates behind the table and the figures. Each is computed once and kept as NetCDF."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import protocol
import xarray as xr
from protocol import ALPHA, DISTRIBUTIONS, LARGE_K, PROCESSES, SMALL_K, Link, Size

import xrte

_TRANSFER = {"alpha": ALPHA, "k": [SMALL_K, LARGE_K], **xrte.PAPER}
_ENTROPY = {name: xrte.PAPER[name] for name in ("metric", "theiler", "ties")}


@dataclass(frozen=True)
class Experiments:
    size: Size
    folder: Path

    def entropy_by_size(self, distribution: str) -> xr.Dataset:
        sizes = [n for n in protocol.SAMPLE_SIZES if n <= self.size.largest]
        draw = DISTRIBUTIONS[distribution]
        return self._kept(
            f"{distribution}_by_size",
            lambda: _along("N", sizes, lambda n: _entropy(draw(d=3, n=n), k=10)),
        )

    def entropy_by_k(self, distribution: str) -> xr.Dataset:
        draw = DISTRIBUTIONS[distribution]
        return self._kept(
            f"{distribution}_by_k",
            lambda: _entropy(draw(d=3, n=self.size.n), k=protocol.NEIGHBOURS),
        )

    def entropy_by_dimension(self, distribution: str) -> xr.Dataset:
        def estimate(d: int) -> xr.Dataset:
            return _entropy(DISTRIBUTIONS[distribution](d=d, n=self.size.n), k=10)

        return self._kept(
            f"{distribution}_by_dimension", lambda: _along("d", protocol.DIMENSIONS, estimate)
        )

    def entropy_by_tail(self) -> xr.Dataset:
        def estimate(nu: int) -> xr.Dataset:
            sample = xrte.processes.student_t(nu=nu, d=3, n=self.size.largest)
            return _entropy(sample, k=1, alpha=ALPHA[ALPHA < 2])

        return self._kept(
            "student_t_by_nu", lambda: _along("nu", protocol.DEGREES_OF_FREEDOM, estimate)
        )

    def transfer(self, process: int, link: Link) -> xr.Dataset:
        """Both directions between a source and B, over runs, couplings, k and α."""

        def estimate() -> xr.Dataset:
            ds = PROCESSES[process].simulate(n=self.size.n, runs=self.size.runs)
            return ds.rte.net_transfer(link.source, "B", condition=link.condition, **_TRANSFER)

        return self._kept(f"process_{process}_{link}".replace(" ", "_"), estimate)

    def shuffled_target(self) -> xr.Dataset:
        """Process 2 from C to B, with B shuffled in place of C."""

        def estimate() -> xr.Dataset:
            ds = PROCESSES[2].simulate(n=self.size.n, runs=self.size.runs)
            return ds.rte.transfer("C", "B", **_TRANSFER | {"null": "shuffle_target"})

        return self._kept("process_2_shuffled_target", estimate)

    def process_1b(self) -> xr.Dataset:
        ds = protocol.process_1b(n=self.size.n)
        return self._kept("process_1b", lambda: ds.rte.net_transfer("A", "B", **_TRANSFER))

    def process_1b_trials(self) -> xr.Dataset:
        """From A to B, over k and the source's history l."""
        ds = protocol.process_1b(n=self.size.n)
        options = _TRANSFER | {"k": protocol.neighbours_1b(self.size)}

        def estimate(history: int) -> xr.Dataset:
            return ds.rte.transfer("A", "B", source_history=history, **options)

        return self._kept(
            "process_1b_trials", lambda: _along("l", protocol.SOURCE_HISTORIES, estimate)
        )

    def process_1b_defaults(self) -> xr.Dataset:
        """From A to B, with xrte's own settings."""
        ds = protocol.process_1b(n=self.size.n)
        return self._kept("process_1b_defaults", lambda: ds.rte.transfer("A", "B", alpha=ALPHA))

    def _kept(self, name: str, estimate: Callable[[], xr.Dataset]) -> xr.Dataset:
        path, origin = self.folder / f"{name}.nc", f"xrte {xrte.__version__}, {self.size}"
        if path.exists() and (result := xr.load_dataset(path)).attrs.get("origin") == origin:
            return result
        print(f"Estimating {name}", flush=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings():
            # Some samples are too small on purpose. Their figures show the status.
            warnings.simplefilter("ignore", xrte.StatusWarning)
            result = estimate().assign_attrs(origin=origin)
        # An interrupted run must not leave half a file under the final name.
        result.to_netcdf(path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
        return result


def _entropy(sample: xr.Dataset, **options: Any) -> xr.Dataset:
    return sample.rte.entropy("x", feature_dim="feature", **{"alpha": ALPHA, **_ENTROPY, **options})


def _along(dim: str, values: Sequence[int], estimate: Callable[[int], xr.Dataset]) -> xr.Dataset:
    results = [estimate(value).drop_vars(dim, errors="ignore") for value in values]
    return xr.concat(results, dim, data_vars="all").assign_coords({dim: list(values)})
