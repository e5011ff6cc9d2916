"""Calendar periods, and which of them a stamp falls in.

A period is known by its start, written as the number YYYYMMDDHH, which any calendar can share.
"""

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
import xarray as xr

from xrte.core.types import Floats, Ints
from xrte.time.axis import DAY, elapsed, step_of
from xrte.time.months import ENGLISH_MONTHS

# For each period: its rough length in seconds, and pandas' names for it.
_KINDS = {
    "hour": (3600, {"h", "H"}),
    "day": (DAY, {"D"}),
    "week": (7 * DAY, {"W"}),
    "month": (30.4 * DAY, {"M", "MS", "ME"}),
    "quarter": (91.3 * DAY, {"Q", "QS", "QE"}),
    "year": (365.2 * DAY, {"Y", "YS", "YE"}),
}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MONTHS = tuple(name[:3].upper() for name in ENGLISH_MONTHS)
_WEEKDAYS = "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"
_FIELDS = "year", "month", "day", "hour"


@dataclass(frozen=True)
class Period:
    name: str
    shift: int | None = None
    """The months after January, or days after Monday, at which it starts. None if not said."""

    @classmethod
    def named(cls, freq: object) -> "Period":
        text = "QS-DEC" if freq == "season" else str(freq)
        alias, anchor = re.fullmatch(r"(.*?)(?:-([A-Z]{3}))?", text, re.DOTALL).groups()  # type: ignore[union-attr]
        name = next((name for name, (_, also) in _KINDS.items() if alias in {name, *also}), None)
        anchors = {"week": _WEEKDAYS, "quarter": _MONTHS, "year": _MONTHS}.get(name or "", ())
        if name is None or (anchor and (anchor not in anchors or alias == name)):
            raise ValueError(
                f"freq={freq!r} is unknown. Choose from {[*_KINDS, 'season']}, or say where "
                'the periods start or end, as in "YS-OCT" or "W-FRI".'
            )
        if anchor is None:
            return cls(name)
        # In pandas, only the names with an S give the start. The others give the end.
        shift = anchors.index(anchor) + (not alias.endswith("S"))
        return cls(name, shift % _MONTHS_IN.get(name, 7))

    @classmethod
    def lasting(cls, seconds: float) -> "Period | None":
        fits = (name for name, (length, _) in _KINDS.items() if abs(seconds / length - 1) < 0.1)
        return next(map(cls, fits), None)

    @property
    def seconds(self) -> float:
        return _KINDS[self.name][0]

    @property
    def months(self) -> int:
        """How many months it lasts, or 0 if it is shorter than one."""
        return _MONTHS_IN.get(self.name, 0)

    @property
    def freq(self) -> str:
        """The name under which `named` gives this very quarter or year."""
        month = (self.shift or 0) + 9 * (self.months == 3 and self.shift == 2)
        return f"{self.name[0].upper()}S-{_MONTHS[month]}"

    def keys(self, index: pd.Index, later: int = 0) -> Ints:
        """The period of each stamp or, for months and longer, the one that is so many `later`."""
        index = self.wall_clock(index)
        if self.name == "week":
            index = index - pd.to_timedelta((index.day_of_week - (self.shift or 0)) % 7, unit="D")
        year, month, day, hour = (np.asarray(getattr(index, field), np.int64) for field in _FIELDS)
        if self.months:
            count = 12 * year + month - 1
            count += later * self.months - (count - (self.shift or 0)) % self.months
            year, month, day = count // 12, count % 12 + 1, np.ones_like(day)
        return ((year * 100 + month) * 100 + day) * 100 + hour * (self.name == "hour")

    def wall_clock(self, index: pd.Index) -> pd.Index:
        """The stamps without a zone: in UTC for hours, which clock changes would repeat."""
        if getattr(index, "tz", None) is None:
            return index
        return index.tz_convert(None) if self.name == "hour" else index.tz_localize(None)

    def starts(self, keys: Ints, like: pd.Index) -> pd.Index:
        """The periods as stamps of the same kind as `like`."""
        fields = keys // 10**6, keys // 10**4 % 100, keys // 100 % 100, keys % 100
        if isinstance(like, xr.CFTimeIndex):
            return xr.CFTimeIndex([like.date_type(*date) for date in zip(*fields, strict=True)])
        months = ((fields[0] - 1970) * 12 + fields[1] - 1).astype("datetime64[M]")
        stamps = pd.DatetimeIndex(months.astype("datetime64[h]") + 24 * (fields[2] - 1) + fields[3])
        aware = self.name == "hour" and like.tz is not None
        return (stamps.tz_localize("UTC").tz_convert(like.tz) if aware else stamps).as_unit(
            like.unit
        )

    def fractions(self, index: pd.Index) -> Floats:
        """How far through its period each stamp lies, from 0 to about 1."""
        stamps = self.wall_clock(index)
        starts = self.wall_clock(self.starts(self.keys(index), index))
        since = pd.TimedeltaIndex(stamps.values - starts.values)
        return since.total_seconds().to_numpy() / self.seconds


def likely_shift(index: pd.Index, period: Period) -> tuple[int, bool]:
    """Where the periods of a quarterly or yearly series start, by its stamps; and if that is sure.

    The 1st of a month is taken for a start, the last days for an end, and others for a middle.
    """
    month, day = (int(np.bincount(getattr(index, name)).argmax()) for name in ("month", "day"))
    if period.name == "year" and (month, day) >= (6, 15) and (month, day) <= (7, 16):
        return 0, (month, day) not in ((6, 30), (7, 1))  # Mid-year, unless a fiscal year's edge
    if day <= 4 or day >= 26:
        shift = (month - (day <= 4)) % period.months
    else:
        shift = 2 if period.name == "quarter" and month % 3 == 1 else 0
    return shift, shift == 0


def spans_known(index: pd.Index, own: Period | None, fast: Period) -> tuple[Ints, Ints]:
    """From when each value of a slow series is known, and when the next one is or should be.

    A stamp may stand anywhere in its period, so a value is known only once all that is over.
    Both times are keys, to compare with those of the period `fast`.
    """
    if own is not None and own.months:
        return own.keys(index, later=1), own.keys(index, later=2)
    stamps, step = fast.wall_clock(index), step_of(index)
    if own is not None:
        stamps, step = stamps.floor("D"), own.seconds
    length = timedelta(seconds=round(step))
    known, due = (Period("hour").keys((stamps + n * length).ceil("h")) for n in (1, 2))
    # Weekends, holidays and steps of uneven length are not gaps.
    follows = np.diff(elapsed(stamps)) <= (5 if own == Period("day") else 1.5) * step
    due[:-1] = np.where(follows, known[1:], due[:-1])
    return known, due
