"""Which dimension is time. The library and the command both ask here."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from xrte.time.stamps import Data, counts_from_a_date, is_dated, with_stamps

_TIME_NAMES = {"time", "valid_time", "date", "datetime", "timestamp"}
_LIKELY_TIME_NAMES = {"t", "times", "dates", "day", "month", "year", "step"}


def time_dim(data: xr.DataArray | xr.Dataset, dim: Hashable | None) -> Any:
    """The time dimension of one object: `dim` if it is given, or else the evident one."""
    if dim is None:
        return _choose(time_like(data), list(data.dims))
    if dim not in data.dims:
        raise ValueError(f"There is no dimension {dim!r}. Pass one of {list(data.dims)} as dim=.")
    return dim


def has_time(data: xr.DataArray, dim: Hashable | None) -> bool:
    """Whether `data` runs along `dim` or, without one, along anything like time."""
    return bool(time_like(data)) if dim is None else dim in data.dims


def shared_time(
    series: dict[str, xr.DataArray], taken: Sequence[Hashable]
) -> tuple[dict[str, xr.DataArray], Any]:
    """Find the time dimension, giving it one name if each series calls it something else."""
    first, *others = series.values()
    common = [dim for dim in first.dims if all(dim in other.dims for other in others)]
    common = [dim for dim in common if dim not in taken] or common
    own = {role: time_like(values) for role, values in series.items()}
    shared = [dim for dim in common if any(dim in found for found in own.values())]
    if not shared and all(len(found) == 1 for found in own.values()):
        (dim,) = next(iter(own.values()))
        return {role: renamed(series[role], found[0], dim) for role, found in own.items()}, dim
    if not shared and any(values.ndim == 1 for values in series.values()):
        shared = common
    # With nothing in common, name one series' time, so that the error is about the other's lack.
    elsewhere = [] if common else [dim for found in own.values() for dim in found][:1]
    return series, _choose(shared or elsewhere, common)


def renamed(values: Data, old: Hashable, new: Hashable) -> Data:
    return values if old == new else values.drop_vars([new], errors="ignore").rename({old: new})


def _choose(candidates: list[Hashable], dims: list[Hashable]) -> Hashable:
    candidates = candidates or (dims if len(dims) == 1 else [])
    if len(candidates) == 1:
        return candidates[0]
    problem = f"is ambiguous among {candidates}" if candidates else f"is not evident among {dims}"
    raise ValueError(f"The time dimension {problem}. Name it with dim=.")


def time_like(data: xr.DataArray | xr.Dataset) -> list[Hashable]:
    def is_time(dim: Hashable) -> bool:
        attrs = data[dim].attrs
        marked = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
        dated = is_dated(data.indexes.get(dim)) or counts_from_a_date(data[dim])
        return marked or dated or str(dim).lower() in _TIME_NAMES

    evident = [dim for dim in data.dims if is_time(dim)]
    likely = [dim for dim in data.dims if str(dim).lower() in _LIKELY_TIME_NAMES]
    return evident or likely or [d for d in data.dims if _has_dates(data, d)]


def _has_dates(data: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    return is_dated(with_stamps(data.coords.to_dataset(), dim).indexes.get(dim))
