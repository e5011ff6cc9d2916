"""Choosing times: a period, and a season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xrte.cli import values
from xrte.time.dimension import time_dim
from xrte.time.months import ENGLISH_MONTHS
from xrte.time.stamps import is_dated

_MONTHS = [name.title() for name in ENGLISH_MONTHS]
_INITIALS = "".join(month[0] for month in _MONTHS) * 2


def within(
    series: xr.DataArray, start: str | None, end: str | None, dim: str | None
) -> xr.DataArray:
    """The steps from `start` to `end`. An `end` such as 2010 or 2010-12 is included whole."""
    time = time_dim(series, dim)
    if time not in series.indexes:
        raise ValueError(f"--start and --end need stamps, but {series.name!r} has none.")
    series = series if series.indexes[time].is_monotonic_increasing else series.sortby(time)
    stamps = series.indexes[time]
    asked = " ".join(f"--{name} {text}" for name, text in (("start", start), ("end", end)) if text)
    span = f"{series.name!r} runs from {stamps[0]} to {stamps[-1]}"
    try:
        ends = (_stamp(text, stamps) for text in (start, end))
        part = series.isel({time: stamps.slice_indexer(*ends)})
    except (KeyError, TypeError, ValueError):
        like = "a date of its calendar, as 1981, 1981-12 or 1981-12-01"
        raise ValueError(
            f"{asked} does not fit the stamps: {span}. "
            f"Give {like if is_dated(stamps) else 'a number'}."
        ) from None
    if not part.sizes[time]:
        raise ValueError(f"{asked} leaves no step: {span}.")
    return part


def _stamp(text: str | None, stamps: pd.Index) -> str | float | None:
    if text is None or not is_dated(stamps):
        return None if text is None else float(text)
    year, *rest = text.split("-")
    if not year.isdigit() or len(year) > 4:  # pandas would guess what 01/02/2020 means.
        raise ValueError(text)
    return "-".join([year.zfill(4), *rest])


@dataclass(frozen=True)
class Season:
    name: str
    months: tuple[int, ...]

    @classmethod
    def of(cls, text: str) -> "Season":
        """From initials such as NDJFM, or from months and their ranges, such as Nov..Mar or 1,7."""
        if 1 < len(initials := text.strip().upper()) <= 12 and initials in _INITIALS:
            first = _INITIALS.index(initials)
            months = _run(first + 1, first + len(initials))
        else:
            ranges = [entry.replace("..", "-").split("-", 1) for entry in text.split(",")]
            months = [m for r in ranges for m in _run(_month(r[0], text), _month(r[-1], text))]
        months = list(dict.fromkeys(months))
        is_run = len(months) > 1 and months == _run(months[0], months[-1])
        names = [_MONTHS[month - 1] for month in months]
        return cls("".join(n[0] for n in names) if is_run else ", ".join(names), tuple(months))

    def mask(self, series: xr.DataArray, dim: str | None, is_aligned: bool) -> xr.DataArray:
        """True at those steps of `series` that lie in the season."""
        time = time_dim(series, dim)
        if not is_dated(stamps := series.indexes.get(time)):
            raise ValueError(f"--season needs dates, but {series.name!r} has none.")
        assert stamps is not None
        counts = np.asarray(12 * stamps.year + stamps.month - 1)
        length = max(1, min(np.diff(np.sort(counts)), default=1))
        if length > 1 and not is_aligned:
            raise ValueError(
                f"The steps of {series.name!r} are {length} months long, so a stamp does not say "
                "which months it covers. With --season, pass --align too."
            )
        inside = np.isin((counts[:, None] + np.arange(length)) % 12 + 1, self.months)
        if (inside.any(1) != inside.all(1)).any():
            raise ValueError(
                f"--season {self.name} cuts through steps that are {length} months long. "
                "Choose the months of whole steps, or pass --freq month."
            )
        if not inside.any():
            raise ValueError(f"{series.name!r} has no step in --season {self.name}.")
        return xr.DataArray(inside.all(1), {time: stamps}, [time], self.name)


def _month(word: str, season: str) -> int:
    word = word.strip().casefold()
    found = [
        number
        for number, name in enumerate(_MONTHS, 1)
        if values.number(word) == number or (len(word) > 2 and name.casefold().startswith(word))
    ]
    if not found:
        raise ValueError(
            f"--season {season} is not a season. Give the initials of months in a row, such as "
            "DJF or JJAS, or months such as Nov..Mar, 11..3 or Jan,Jul."
        )
    return found[0]


def _run(first: int, last: int) -> list[int]:
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
