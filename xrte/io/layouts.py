"""From named columns to a Dataset: wide tables, long tables, and a row for each year."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xrte.io.cells import Column, Grid, Row, Table
from xrte.io.dates import MONTHS, holds_years, parse_dates
from xrte.io.missing import declared_codes, describe_suspects
from xrte.io.numbers import find_decimal, holds_numbers, parse_numbers
from xrte.io.stamps import TimeColumn, find_time
from xrte.io.table import find_table

_KEY_NAMES = frozenset(
    {"ticker", "symbol", "tic", "ric", "isin", "permno", "asset", "stock", "id", "name"}
    | {"series", "seriesid", "variable", "station", "stationid", "site", "country"}
)


@dataclass(frozen=True)
class TableOptions:
    """What the user said about a table; None leaves it to be found out."""

    time: str | None
    date_order: str | None
    decimal: str | None
    missing: tuple[str | float, ...] | None


def to_dataset(grid: Grid, name: str, options: TableOptions) -> xr.Dataset:
    """Build the Dataset. ``name`` is for the one series of a table that names none."""
    _blank_missing_words(grid, options)
    table = find_table(grid)
    if options.time is None and (months := _month_columns(table)):
        return _by_month(table.columns[0], _values(months, table, grid, options), name)
    time = find_time(table, options.time, options.date_order)
    others = [column for column in table.columns if not (time and column in time.sources)]
    numeric = [column for column in others if holds_numbers(column)]
    labels = [column for column in others if column not in numeric]
    if time is None:
        grid.cautions += _cautions_without_time(table, labels)
        return _wide(_values(numeric, table, grid, options), labels)
    key = _key_column(time, others, labels)
    values = _values([column for column in numeric if column is not key], table, grid, options)
    stamps = _number_stamps(time, grid, options) if time.stamps is None else time.stamps
    _refuse_repeats(stamps, time.column, key)
    if key:
        return _long(stamps, key, values)
    if _is_row_number(time, stamps):
        return _wide(values, labels)
    return _wide(values, labels).assign_coords(time=stamps).sortby("time")


def _blank_missing_words(grid: Grid, options: TableOptions) -> None:
    """Replace the user's words for a missing value by one that every later stage knows."""
    if words := {code for code in options.missing or () if isinstance(code, str) and code}:
        grid.rows = [
            Row(line, ["NA" if cell in words else cell for cell in cells])
            for line, cells in grid.rows
        ]


def _values(
    columns: list[Column], table: Table, grid: Grid, options: TableOptions
) -> dict[Column, np.ndarray]:
    """The numbers in each column, with missing-value codes turned into NaN."""
    if not columns:
        raise ValueError("the table has no column of numbers besides the time.")
    decimal = options.decimal or find_decimal(columns, grid.separator)
    values = {column: parse_numbers(column, decimal) for column in columns}
    codes = declared_codes(table.notes) | {c for c in options.missing or () if isinstance(c, float)}
    for series in values.values():
        series[np.isin(series, list(codes))] = np.nan
    if options.missing != () and (doubt := describe_suspects(values)):
        if options.missing is None:
            raise ValueError(doubt)
        grid.cautions.append(doubt)
    return values


def _month_columns(table: Table) -> list[Column]:
    """The twelve columns of a table with a row for each year, or none."""
    years, *rest = table.columns
    if not holds_years(years):
        return []
    months = [column for column in rest if column.label in MONTHS]
    if sorted(MONTHS[column.label] for column in months) == list(range(1, 13)):
        return sorted(months, key=lambda column: MONTHS[column.label])
    if table.has_header:
        numbered = [column.name.lstrip("0") for column in rest] == list(map(str, range(1, 13)))
        return rest if numbered else []
    steps = set(np.diff([int(cell) for cell in years.cells]))
    in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return rest if len(rest) == 12 and in_order else []


def _by_month(years: Column, values: dict[Column, np.ndarray], name: str) -> xr.Dataset:
    _refuse_repeats(np.array(years.cells), years, None)
    cells = [f"{year}-{month}" for year in years.cells for month in range(1, 13)]
    stamps = parse_dates(Column(years.name, cells, np.repeat(years.lines, 12).tolist()), None)
    series = np.column_stack(list(values.values())).ravel()
    return xr.Dataset({_free(name): ("time", series)}, {"time": stamps}).sortby("time")


def _cautions_without_time(table: Table, labels: list[Column]) -> list[str]:
    cautions = []
    if table.empty_lines:
        cautions.append(
            f"line {table.empty_lines[0]} is empty, and there are no dates to tell whether a step "
            "is missing. Empty lines were left out; write NA in them to keep them as steps."
        )
    for column in labels:
        if all(len(re.findall(r"\d", cell)) >= 4 for cell in column.cells):
            cautions.append(
                f"{column.cite(0)} was not understood as a date, so the rows are in the order "
                "of the file. If it is one, write it like 2020-01-31."
            )
    return cautions


def _number_stamps(time: TimeColumn, grid: Grid, options: TableOptions) -> np.ndarray:
    """A time column of plain numbers, as integers where they are whole."""
    column = time.column
    stamps = parse_numbers(column, options.decimal or find_decimal([column], grid.separator))
    if not (known := np.isfinite(stamps)).all():
        raise ValueError(f"{column.cite(int(known.argmin()))} gives no time. Remove the line.")
    steps = np.diff(pd.unique(stamps))
    if (steps > 0).any() and (steps < 0).any() and not holds_years(column):
        # They may be dates such as 31012020, which sorting as numbers would scramble.
        raise ValueError(
            f"column {column.name!r} holds numbers that are neither dates nor in order. Write "
            "dates like 2020-01-31, sort the rows, or name another column with time=."
        )
    if "date" in column.label and (stamps >= 10_000).all():
        # Spreadsheets, R, SAS and astronomers each count days from a different one.
        grid.cautions.append(
            f"{column.cite(0)} is a plain number, so the time axis holds numbers, not dates. "
            "If it is a spreadsheet's day number, format the column as dates and save it again."
        )
    return stamps.astype("int64") if (stamps == stamps.round()).all() else stamps


def _is_row_number(time: TimeColumn, stamps: np.ndarray) -> bool:
    """Whether the time is only the row number that pandas and R write."""
    if time.column.named or time.stamps is not None:
        return False
    return bool(stamps[0] in (0, 1) and (np.diff(stamps) == 1).all())


def _key_column(time: TimeColumn, others: list[Column], labels: list[Column]) -> Column | None:
    """The column that says which series each row belongs to, if the table is a long one."""
    stamps = time.column.cells if time.stamps is None else time.stamps.tolist()
    named = [c for c in others if c.label in _KEY_NAMES and 1 < len(set(c.cells)) < len(c.cells)]
    if len(set(stamps)) == len(stamps):
        return next((column for column in named if column in labels), None)
    # A few repeated times are a fault in a wide table, whatever labels happen to set them apart.
    mostly_repeated = len(set(stamps)) <= 0.75 * len(stamps)
    for column in named + (labels if mostly_repeated else []):
        # A key holds few names that recur; a column of remarks could also make rows unique.
        keyed = all(column.cells) and len(set(column.cells)) <= len(stamps) / 2
        if keyed and len(set(zip(stamps, column.cells, strict=True))) == len(stamps):
            return column
    return next((c for c in named or others if c.label in _KEY_NAMES), None)


def _refuse_repeats(stamps: np.ndarray, column: Column, key: Column | None) -> None:
    rows = pd.DataFrame({"time": stamps, "key": key.cells if key else ""})
    if (repeated := rows.duplicated().to_numpy()).any():
        index = int(repeated.argmax())
        whose = f" for {key.cells[index]!r}" if key and key.cells[index] else ""
        raise ValueError(
            f"the time {column.cite(index)} occurs twice{whose}. Remove one of the rows; "
            "if the time is in another column, name that with time=."
        )


def _wide(values: dict[Column, np.ndarray], labels: list[Column]) -> xr.Dataset:
    return xr.Dataset(
        {_free(column.name): ("time", series) for column, series in values.items()},
        {_free(column.name): ("time", np.array(column.cells, dtype=str)) for column in labels},
    )


def _long(stamps: np.ndarray, key: Column, values: dict[Column, np.ndarray]) -> xr.Dataset:
    """One variable for each key, on the union of their times."""
    if "" in key.cells:
        raise ValueError(f"{key.cite(key.cells.index(''))} names no series. Fill it in.")
    axis, places = np.unique(stamps, return_inverse=True)
    names, owners = np.unique(key.cells, return_inverse=True)
    variables = {}
    for column, series in values.items():
        spread = np.full((names.size, axis.size), np.nan)
        spread[owners, places] = series
        for name, row in zip(names.tolist(), spread, strict=True):
            variables[_free(name if len(values) == 1 else f"{name}_{column.name}")] = ("time", row)
    return xr.Dataset(variables, {"time": axis})


def _free(name: str) -> str:
    """Keep a variable from taking the dimension's name."""
    return "time_" if name == "time" else name
