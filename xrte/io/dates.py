"""Dates as people write them. One order of day, month and year must fit a whole column."""

import re
from typing import NamedTuple

import numpy as np

from xrte.io.cells import Column, sample
from xrte.io.missing import is_missing

ORDERS = ("dmy", "mdy", "ymd")

# Spelt out, because the standard library's names change with the locale.
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES, 1) for spelling in (name, name[:3])
} | {"sept": 9}

_MONTH = rf"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d)"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_CALENDAR_DAY = "|".join(
    [
        r"\d{4}[-/.]\d\d?[-/.]\d\d?",
        rf"\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?){_YEAR}",
        rf"{_DAY}\.?[-/ ]?{_MONTH},?[-/ ]?{_YEAR}",
        rf"{_MONTH}[-/ ]{_DAY}(?:[-/ ]|, ?){_YEAR}",
        rf"\d{{4}}[-/]{_MONTH}[-/]\d\d?",
        r"\d{8}(?=[T ]\d\d?:)",
    ]
)
_PERIOD = "|".join(
    [
        r"\d{4}(?:[-/]|-?M)\d\d?",
        r"\d\d?[-/]\d{4}",
        r"\d{4}[- ]?Q[1-4]",
        rf"{_MONTH}(?:,? \d{{4}}|-?{_YEAR})",
        rf"\d{{4}}[-/]{_MONTH}",
    ]
)
CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[ap])m)?"
    r"(?P<zone> ?(?:Z|UTC|GMT)|[-+]\d\d(?::?\d\d)?| [-+]\d\d:\d\d)?"
)
DATE = rf"(?:{_WEEKDAY})?(?P<date>{_CALENDAR_DAY}|{_PERIOD})(?:(?:T|,? +){CLOCK})?"
_DATE = re.compile(DATE, re.IGNORECASE)
_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?(?:(\d\d)(\d\d)?(\d\d)?)?")


class _Misfit(ValueError):
    """A cell is no date in the order tried."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


class _Written(NamedTuple):
    """A stamp taken apart. ``order`` is None when the writing does not give it away."""

    fields: tuple[str, ...]
    order: str | None
    clock: str
    utc_offset: int | None


def is_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. Bare digits do not count."""
    return bool(_DATE.fullmatch(cell))


def holds_dates(column: Column) -> bool:
    """Whether most of a column has the shape of a date."""
    present = [cell for cell in sample(column.cells) if not is_missing(cell)]
    return 2 * sum(map(is_date, present)) > len(present)


def holds_years(column: Column) -> bool:
    """Whether every cell of a column is four digits."""
    return all(len(cell) == 4 and cell.isdecimal() for cell in column.cells)


def spell_out_compact(cells: list[str]) -> list[str] | None:
    """Rewrite 202001, 20200131 or 202001311200 in ISO form, if every cell is written so."""
    if len(set(map(len, cells))) > 1:
        return None
    spelt = []
    for cell in cells:
        if not (found := _COMPACT.fullmatch(cell)) or (found[4] and not found[3]):
            return None
        year, month, _, hour, minute, second = found.groups("00")
        spelt.append(f"{year}-{month}-{found[3] or '01'} {hour}:{minute}:{second}")
    return spelt


def parse_dates(column: Column, order: str | None) -> np.ndarray:
    """A column as datetime64. A month or a quarter is stamped with its first day."""
    written = [_take_apart(column, index) for index in range(len(column.cells))]
    readings, misfits = {}, []
    for candidate in [order] if order else _possible_orders(written):
        try:
            readings[candidate] = _assemble(written, candidate)
        except _Misfit as misfit:
            misfits.append((misfit.index, candidate))
    if not readings:
        index, candidate = max(misfits)
        if written[index].order:
            raise ValueError(f"{column.cite(index)} is not a date of the standard calendar.")
        raise ValueError(
            f"{column.cite(index)} is not a date in the order {candidate!r}. "
            "Write all dates in one order, and name it with date_order= if need be."
        )
    order = _only_order(readings, column)
    _check_century(written, order, readings[order], column)
    stamps = _to_utc(readings[order], written, column)
    # Nanoseconds are what xarray decodes NetCDF to, but they reach only from 1678 to 2261.
    fits = np.datetime64("1678") <= stamps.min() and stamps.max() < np.datetime64("2262")
    return stamps.astype("datetime64[ns]") if fits else stamps


def _take_apart(column: Column, index: int) -> _Written:
    found = _DATE.fullmatch(column.cells[index])
    if not found:
        raise ValueError(
            f"{column.cite(index)} is not a date. Write it like 2020-01-31 or remove the line; "
            "if the dates are in another column, name that with time=."
        )
    fields, order = _date_fields(found["date"].lower())
    if not found["hour"]:
        return _Written(fields, order, "00:00", None)
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    clock = f"{hour:02}:{found['minute']}:{found['second'] or '00'}"
    return _Written(fields, order, clock, _offset_minutes(found["zone"]))


def _date_fields(text: str) -> tuple[tuple[str, ...], str | None]:
    numbers = re.findall(r"\d+", text)
    name = re.search(_MONTH, text)
    if name:
        month = str(MONTHS[name[0].rstrip(".")])
        if len(numbers) == 1:
            return (numbers[0], month, "1"), "ymd"
        return (numbers[0], month, numbers[1]), "ymd" if len(numbers[0]) == 4 else "dmy"
    if len(numbers) == 1:
        return (text[:4], text[4:6], text[6:]), "ymd"
    if len(numbers) == 2:
        year, period = sorted(numbers, key=len, reverse=True)
        return (year, str(3 * int(period) - 2) if "q" in text else period, "1"), "ymd"
    return tuple(numbers), "ymd" if len(numbers[0]) == 4 else None


def _offset_minutes(zone: str | None) -> int | None:
    if zone is None:
        return None
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (60 * int(digits[:2]) + int(digits[2:])) * (-1 if "-" in zone else 1)


def _possible_orders(written: list[_Written]) -> list[str]:
    open_ones = [stamp for stamp in written if stamp.order is None]
    if not open_ones:
        return ["ymd"]
    return list(ORDERS) if all(len(s.fields[2]) == 2 for s in open_ones) else ["dmy", "mdy"]


def _year(stamp: _Written, order: str) -> str:
    return stamp.fields[(stamp.order or order).index("y")]


def _assemble(written: list[_Written], order: str) -> np.ndarray:
    stamps = np.empty(len(written), dtype="datetime64[us]")
    for index, stamp in enumerate(written):
        year, month, day = (stamp.fields[(stamp.order or order).index(part)] for part in "ymd")
        if len(year) == 2:
            year = ("19" if year >= "69" else "20") + year  # the POSIX rule
        if len(year) != 4:
            raise _Misfit(index)
        try:
            stamps[index] = f"{year}-{month:0>2}-{day:0>2}T{stamp.clock}"
        except ValueError:
            raise _Misfit(index) from None
    return stamps


def _only_order(readings: dict[str, np.ndarray], column: Column) -> str:
    """The one order that fits. Orders that give the same dates count as one."""
    if "ymd" in readings and any(_outdoes(other, readings["ymd"]) for other in readings.values()):
        # Nearly every 31/01/20 is also a year-first date, but one that scatters over decades.
        readings = {order: stamps for order, stamps in readings.items() if order != "ymd"}
    (order, stamps), *others = readings.items()
    for _, other in others:
        if (differs := stamps != other).any():
            index = int(differs.argmax())
            choices = " or ".join(
                f'date_order="{name}" for {np.datetime_as_string(reading[index], "D")}'
                for name, reading in readings.items()
            )
            raise ValueError(
                "every date fits more than one order of day and month, as "
                f"{column.cite(index)} does. Pass {choices}."
            )
    return order


def _outdoes(stamps: np.ndarray, rival: np.ndarray) -> bool:
    steps = np.diff(stamps).astype("int64")
    return bool(((steps >= 0).all() or (steps <= 0).all()) and np.ptp(stamps) < np.ptp(rival))


def _check_century(written: list[_Written], order: str, stamps: np.ndarray, column: Column) -> None:
    """Refuse two-digit years that run across 1968 to 1969, as sorting would scramble them."""
    short = np.array([len(_year(stamp, order)) == 2 for stamp in written])
    if short.any() and np.ptp(stamps.astype("datetime64[Y]")).astype(int) > 80:
        index = int(np.flatnonzero(short)[stamps[short].argmax()])
        raise ValueError(
            f"the century of {column.cite(index)} is unclear. Write years with four digits."
        )


def _to_utc(stamps: np.ndarray, written: list[_Written], column: Column) -> np.ndarray:
    offsets = [stamp.utc_offset for stamp in written]
    # Daily prices are stamped at local midnight, and UTC would move Tokyo's Monday to Sunday.
    if set(offsets) == {None} or (stamps == stamps.astype("datetime64[D]")).all():
        return stamps
    if None in offsets:
        raise ValueError(
            f"{column.cite(offsets.index(None))} has no time zone, but other stamps do. "
            "Give a zone to all of them or to none."
        )
    return stamps - np.array(offsets, dtype="timedelta64[m]")
