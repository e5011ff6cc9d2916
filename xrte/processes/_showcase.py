"""Processes that show what the order α and a map of transfer entropy are for."""

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.types import Bools, Floats
from xrte.processes._autoregressive import burn_in, coefficients, source, target
from xrte.processes._simulate import Chunks, Coupling, Streams, simulate


def tail_and_centre(
    *,
    eta_tail: Coupling = 1.0,
    eta_centre: Coupling = 1.0,
    tail_threshold: float = 2.5,
    centre_threshold: float = 1.0,
    a: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """T drives B only when it is extreme, and M only when it is ordinary.

    Small α weights rare events and large α common ones, so the transfer from T given M falls
    with α while that from M given T rises. With independent standard normal noises e, and
    brackets that are 1 when true and otherwise 0::

        T[t+1] = a T[t] + e
        M[t+1] = a M[t] + e
        B[t+1] = b B[t] + eta_tail T[t] [|T[t]| > tail_threshold]
                        + eta_centre M[t] [|M[t]| < centre_threshold] + noise_std e

    Parameters
    ----------
    eta_tail, eta_centre : float or list of float
        The couplings of T and M. Each list gives a dimension of its own.
    tail_threshold, centre_threshold : float
        In the sources' own units. By default T acts 3% of the time and M 61%.
    a, b : float
        Memory of the sources and of the target, between -1 and 1.
    noise_std, n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `T`, `M` and `B` over (run, eta_tail, eta_centre, time).

    Examples
    --------
    >>> from xrte import processes
    >>> ds = processes.tail_and_centre(n=100_000)
    >>> round(float((abs(ds["T"]) > 2.5).mean()), 2)
    0.03
    """
    return simulate(
        "tail_and_centre",
        _tail_and_centre,
        dict.fromkeys("TMB", ()),
        couplings={"eta_tail": eta_tail, "eta_centre": eta_centre},
        constants={
            "tail_threshold": checks.real("tail_threshold", tail_threshold, 0),
            "centre_threshold": checks.real("centre_threshold", centre_threshold, 0),
            **coefficients(noise_std, a=a, b=b),
        },
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def gridded(
    *,
    eta: Coupling = 0.5,
    shape: tuple[int, int] = (8, 12),
    land: bool = False,
    a: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 600,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """One series drives a known region of a monthly field.

    Each cell is the target of `linear`, with noise of its own, coupled inside an ellipse in
    the middle of the grid and uncoupled outside it::

        source[t+1] = a source[t] + e
        field[t+1]  = b field[t] + eta driven source[t] + noise_std e

    With the default coefficients the transfer entropy is 0.546 bits inside and 0 outside.

    Parameters
    ----------
    eta : float or list of float
        The coupling inside the region. A list gives a dimension.
    shape : (int, int)
        Cells along `lat` and `lon`, at least 3 each. They cover 40°S–40°N and 150°–270°E.
    land : bool
        Make the north-east corner of the field NaN at all times. It is never driven.
    n : int
        Number of months, from January 1970.
    a, b, noise_std, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `source` over (run, eta, time), `field` over (run, eta, time, lat, lon), and the
        boolean `driven` over (lat, lon).

    Examples
    --------
    >>> from xrte import processes
    >>> ds = processes.gridded(land=True)
    >>> dict(ds.field.sizes)
    {'time': 600, 'lat': 8, 'lon': 12}
    >>> int(ds.driven.sum()), int(ds.field.isnull().all("time").sum())
    (20, 6)
    """
    if not checks.is_list(shape) or len(shape) != 2:
        raise ValueError(f"shape={shape!r} is not valid. Pass (latitudes, longitudes).")
    rows, columns = (checks.whole(f"shape[{i}]", size, 3) for i, size in enumerate(shape))
    # Seconds, because nanosecond stamps end in the year 2262.
    months = np.arange(checks.whole("n", n, 1)).astype("datetime64[M]").astype("datetime64[s]")
    result = simulate(
        "gridded",
        _gridded,
        {"source": (), "field": ("lat", "lon")},
        couplings={"eta": eta},
        constants={
            "shape": (rows, columns),
            "land": int(checks.flag("land", land)),
            **coefficients(noise_std, a=a, b=b),
        },
        coords={"time": months, "lat": 40 * _centres(rows), "lon": 210 + 60 * _centres(columns)},
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )
    result["lat"].attrs.update(standard_name="latitude", units="degrees_north")
    result["lon"].attrs.update(standard_name="longitude", units="degrees_east")
    return result.assign(driven=(("lat", "lon"), _driven(rows, columns)))


def _tail_and_centre(
    rng: Streams,
    n: int,
    eta_tail: float,
    eta_centre: float,
    tail_threshold: float,
    centre_threshold: float,
    a: float,
    b: float,
    noise_std: float,
) -> tuple[Floats, ...]:
    steps = burn_in(a, b) + n
    T, M = source(rng("T"), steps, a), source(rng("M"), steps, a)
    drive = eta_tail * T * (abs(T) > tail_threshold) + eta_centre * M * (abs(M) < centre_threshold)
    B = target(rng("B"), drive, b, noise_std)
    return T[-n:], M[-n:], B[-n:]


def _gridded(
    rng: Streams,
    n: int,
    eta: float,
    shape: tuple[int, int],
    land: int,
    a: float,
    b: float,
    noise_std: float,
) -> tuple[Floats, ...]:
    index = source(rng("source"), burn_in(a, b) + n, a)
    field = target(rng("field"), eta * index[:, None, None] * _driven(*shape), b, noise_std)
    if land:
        field[:, _land(*shape)] = np.nan
    return index[-n:], field[-n:]


def _centres(size: int) -> Floats:
    """The centres of `size` equal cells that cover -1 to 1."""
    return np.arange(1.0 - size, size, 2) / size


def _driven(rows: int, columns: int) -> Bools:
    return np.hypot(_centres(rows)[:, None], _centres(columns)) < 0.5


def _land(rows: int, columns: int) -> Bools:
    return (_centres(rows)[:, None] > 0.5) & (_centres(columns) > 0.5)
