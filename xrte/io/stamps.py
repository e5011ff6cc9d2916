"""Which columns of a table tell the time, and what time they tell."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xrte.io.cells import Column, Table, plain_name, sample
from xrte.io.dates import CLOCK, MONTHS, holds_dates, holds_years, parse_dates, spell_out_compact
from xrte.io.numbers import holds_numbers

TIME_NAMES = frozenset({"time", "date", "dates", "datetime", "timestamp", "datum", "fecha"})
# These are as likely to name an ordinary variable, so their values must bear them out.
_STEP_NAMES = frozenset({"year", "yr", "month", "day", "period", "step", "yyyymm", "yyyymmdd"})
_YEAR_NAMES = frozenset({"year", "yr", "yyyy"})
_PART_NAMES = (
    _YEAR_NAMES,
    {"month", "mon", "mo", "mm"},
    {"day", "dy", "dd"},
    {"hour", "hr", "hh"},
    {"minute"},
    {"second"},
)
_CLOCK = re.compile(CLOCK, re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumn:
    """The time of each row as written, and the columns that it was taken from.

    ``stamps`` is None when the column holds plain numbers, such as steps or decimal years.
    """

    column: Column
    sources: list[Column]
    stamps: np.ndarray | None


def find_time(table: Table, name: str | None, order: str | None) -> TimeColumn | None:
    """The table's time, or None if no column tells it."""
    columns = table.columns
    chosen = _by_name(columns, name) if name is not None else _date_column(columns)
    parts = _parts(columns)
    if parts and (chosen is None or chosen is parts[0]):
        joined = _join_parts(parts)
        return TimeColumn(joined, parts, parse_dates(joined, None))
    chosen = chosen or _number_column(table)
    if chosen is None:
        return None
    column, sources = chosen, [chosen]
    if clock := _clock_column(columns, chosen):
        cells = [f"{day} {hour}" for day, hour in zip(_days(chosen), clock.cells, strict=True)]
        column, sources = replace(chosen, cells=cells), [chosen, clock]
    elif spelt := spell_out_compact(chosen.cells):
        column = replace(chosen, cells=spelt)
    if holds_numbers(column):
        return TimeColumn(column, sources, None)
    return TimeColumn(column, sources, parse_dates(column, order))


def _by_name(columns: list[Column], name: str) -> Column:
    exact = [column for column in columns if column.name == name]
    similar = [column for column in columns if column.label == plain_name(name)]
    if len(found := exact or similar) != 1:
        names = [column.name for column in columns]
        raise ValueError(f"there is no column {name!r}. Pass time= one of {names}.")
    return found[0]


def _date_column(columns: list[Column]) -> Column | None:
    dated = [
        column
        for column in columns
        if holds_dates(column) or (column.label in TIME_NAMES and spell_out_compact(column.cells))
    ]
    found = [column for column in dated if column.label in TIME_NAMES] or dated
    if len(found) > 1:
        names = [column.name for column in found]
        raise ValueError(f"several columns hold dates. Pass time= one of {names}.")
    return found[0] if found else None


def _number_column(table: Table) -> Column | None:
    """A column that is named as the time, or a nameless first one that acts as an index."""
    for column in table.columns:
        if column.label in TIME_NAMES:
            return column
    has_labels = not all(map(holds_numbers, table.columns))
    for column in table.columns:
        if column.label in _YEAR_NAMES and holds_years(column):
            return column
        # Only a long table, which has a column of labels, repeats its steps.
        distinct = has_labels or len(set(column.cells)) == len(column.cells)
        if column.label in _STEP_NAMES and distinct and _counts(column):
            return column
    first = table.columns[0]
    if not first.named and len(table.columns) > 1 and _counts(first):
        return first if table.has_header or spell_out_compact(first.cells) else None
    return None


def _counts(column: Column) -> bool:
    """Whether a column's whole numbers first appear in rising or in falling order."""
    if not all(map(str.isdecimal, column.cells)):
        return False
    steps = np.diff([float(cell) for cell in dict.fromkeys(column.cells)])
    return bool((steps > 0).all() or (steps < 0).all())


def _parts(columns: list[Column]) -> list[Column]:
    """The columns year, month, day and so on, as far as they go; a year alone is not enough."""
    parts = []
    for names in _PART_NAMES:
        part = next((column for column in columns if column.label in names), None)
        if part is None:
            break
        parts.append(part)
    # Beside "year", and with no day after it, "mm" is rainfall.
    rainfall = len(parts) == 2 and parts[1].name == "mm" and parts[0].label != "yyyy"
    return parts if len(parts) > 1 and not rainfall else []


def _join_parts(parts: list[Column]) -> Column:
    cells = []
    for written in zip(*(part.cells for part in parts), strict=True):
        fields = [cell.removesuffix(".0") for cell in written]
        year, month, day, hour, minute, second = fields + ["1", "0", "0", "0"][len(parts) - 2 :]
        month = str(MONTHS.get(month.lower(), month))
        # A two-digit year is left as it is, to be refused below rather than taken for a day.
        date = f"{year}-{month}-{day}" if len(year) == 4 else f"{year} {month} {day}"
        cells.append(f"{date} {hour}:{minute:0>2}:{second:0>2}" if len(parts) > 3 else date)
    return Column(", ".join(part.name for part in parts), cells, parts[0].lines)


def _clock_column(columns: list[Column], dates: Column) -> Column | None:
    """The times of day that belong to a column of dates: next to it, or named as the time."""
    if any(":" in cell for cell in _days(dates)):
        return None
    following = columns[columns.index(dates) + 1 :][:1]
    for column in [column for column in columns if column.label == "time"] + following:
        shown = sample(column.cells)
        if column is not dates and 2 * sum(bool(_CLOCK.fullmatch(c)) for c in shown) > len(shown):
            return column
    return None


def _days(dates: Column) -> list[str]:
    # A workbook stores a plain date as its midnight.
    return [cell.removesuffix("T00:00:00") for cell in dates.cells]
