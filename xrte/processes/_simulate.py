"""Repeat a simulation over runs and couplings, at once or lazily, and label the outcome."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xrte.core import checks
from xrte.core.types import Floats
from xrte.labelled.arguments import axis

Chunks = int | Literal["auto"] | Mapping[str, Any] | None
Coupling = float | Sequence[float] | Floats

# The random stream of a name, within one run.
Streams = Callable[[str], np.random.Generator]
# One realisation: (streams, n, **couplings, **constants) -> an array for each variable.
Model = Callable[..., tuple[Floats, ...]]


def simulate(
    name: str,
    model: Model,
    variables: Mapping[str, tuple[str, ...]],
    *,
    couplings: Mapping[str, ArrayLike],
    constants: Mapping[str, Any],
    n: int,
    runs: int | None,
    seed: int,
    chunks: Chunks,
    coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The Dataset of `model`'s variables, with `run` and the couplings as leading dimensions.

    `variables` gives the dimensions that follow `time` in each variable, and `coords` their
    labels. The constants go to the model and into the attributes.
    """
    n, seed = checks.whole("n", n, 1), checks.whole("seed", seed, 0, 2**63 - 1)
    coords = {"time": np.arange(n), **(coords or {})}
    run = xr.DataArray(0)
    if runs is not None:
        numbers = np.arange(checks.whole("runs", runs, 1))
        run = xr.DataArray(numbers, coords={"run": numbers})
    cells = [run, *(axis(key, value) for key, value in couplings.items())]
    if chunks is not None:
        # A task is always one whole realisation, so the chunks cannot change a value.
        cells = [cell.chunk(1) for cell in xr.broadcast(*cells)]

    arrays = xr.apply_ufunc(
        partial(_realise, model, n, seed, dict(constants), tuple(couplings)),
        *cells,
        output_core_dims=[("time", *dims) for dims in variables.values()],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[np.float64] * len(variables),
        dask_gufunc_kwargs={"output_sizes": {dim: len(at) for dim, at in coords.items()}},
    )
    data = dict(zip(variables, arrays if len(variables) > 1 else [arrays], strict=True))
    # NetCDF attributes are flat, so a matrix is recorded row after row.
    attrs = {key: np.ravel(v) if np.ndim(v) else v for key, v in constants.items()}
    result = xr.Dataset(data, coords, {"process": name, **attrs, "seed": seed})
    return result if chunks is None else _rechunk(result, chunks)


def stream(seed: int, run: int, name: str) -> np.random.Generator:
    """Random numbers that depend on these three things and on nothing else."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, *name.encode())))


def _realise(
    model: Model,
    n: int,
    seed: int,
    constants: Mapping[str, Any],
    names: tuple[str, ...],
    run: int,
    *strengths: float,
) -> Floats | tuple[Floats, ...]:
    couplings = {name: float(value) for name, value in zip(names, strengths, strict=True)}
    arrays = model(partial(stream, seed, int(run)), n, **couplings, **constants)
    return arrays if len(arrays) > 1 else arrays[0]


def _rechunk(result: xr.Dataset, chunks: Any) -> xr.Dataset:
    if isinstance(chunks, Mapping):
        for dim in chunks:
            if dim not in result.dims:
                raise ValueError(
                    f"chunks names {dim!r}, which is not a dimension of this process. "
                    f"Choose from {list(result.dims)}."
                )
    elif chunks != "auto" and chunks != -1:
        if isinstance(chunks, bool) or not isinstance(chunks, int | np.integer) or chunks < 1:
            raise ValueError(
                f"chunks={chunks!r} is not valid. Pass {{}} for a chunk per realisation, "
                'sizes by dimension such as {"run": 5}, or "auto".'
            )
        chunks = int(chunks)
    # Only the data: a lazy scalar coordinate would have to be computed to be read.
    return result.assign(result.reset_coords(drop=True).chunk(chunks).variables)
