"""From rows of cells to named columns: tell the data from the header, titles and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from xrte.io.cells import Column, Grid, Row, Table, plain_name
from xrte.io.dates import MONTHS, is_date
from xrte.io.missing import is_missing, looks_like_code, without_declaration
from xrte.io.numbers import is_number
from xrte.io.stamps import TIME_NAMES

_SUMMARIES = frozenset({"total", "totals", "sum", "mean", "average"})
_UNIT = re.compile(r"-?|\[.*\]|\(.*\)")


@dataclass(frozen=True)
class _Profile:
    """What a typical row of data looks like."""

    width: int
    values: list[int]
    date: int | None

    def fits(self, row: Row) -> bool:
        if self.date is not None:
            return self.date < len(row.cells) and is_date(row.cells[self.date])
        return all(is_number(cell) or is_missing(cell) for cell in self.cells(row))

    def anchors(self, row: Row) -> bool:
        """Whether a row is surely data, which a lone date or number in a title is not."""
        return self.fits(row) and self.count(row) >= min(2, len(self.values))

    def resembles(self, row: Row) -> bool:
        """Whether a row that does not fit is data with a fault in it, rather than prose."""
        started = sum(bool(re.match(r"[-+]?\d", cell)) for cell in self.cells(row))
        return len(row.cells) == self.width and 2 * started >= len(self.values)

    def cells(self, row: Row) -> list[str]:
        return [row.cells[index] for index in self.values if index < len(row.cells)]

    def count(self, row: Row) -> int:
        return sum(is_number(cell) or is_date(cell) for cell in self.cells(row))


def find_table(grid: Grid) -> Table:
    """Find the header and the data. A line that may be data is never passed over."""
    rows = [row for row in grid.rows if any(row.cells)]
    profile = _profile(rows)
    start, stop = _extent(rows, profile)
    above, body, below = rows[:start], rows[start:stop], rows[stop:]
    header = _header(above, body, profile, grid.separator)
    if header:
        # Long listings repeat the header on every page.
        body = [row for row in body if row.cells != header]
    notes = grid.comments + [" ".join(row.cells) for row in above + below]
    if below and _is_lone_code(below[0], profile):
        notes.append(f"missing value {below[0].cells[0]}")
    if more := [row for row in below if profile.resembles(row) and not _is_summary(row)]:
        grid.cautions.append(f"{more[0]} seems to belong to a second table, which was left out.")
    first, last = body[0].line, body[-1].line
    return Table(
        columns=_columns(header, body, profile, grid.separator),
        has_header=header is not None,
        notes=notes,
        empty_lines=[r.line for r in grid.rows if first < r.line < last and not any(r.cells)],
    )


def _profile(rows: list[Row]) -> _Profile:
    shown = [row.cells for row in rows[:: max(1, len(rows) // 500)]]
    shown = [cells for cells in shown if any(is_number(cell) or is_date(cell) for cell in cells)]
    if not shown:
        raise ValueError("no numbers were found in the file.")
    # Weighed by their values, so that the data outvote a long preamble.
    weights: Counter[int] = Counter()
    for cells in shown:
        weights[len(cells)] += sum(is_number(cell) or is_date(cell) for cell in cells)
    width = max(weights, key=lambda width: (weights[width], width))
    values, dates = [], []
    for index in range(width):
        present = [c[index] for c in shown if len(c) == width and not is_missing(c[index])]
        if 2 * sum(map(is_date, present)) >= len(present) > 0:
            dates.append(index)
        if 2 * sum(is_number(cell) or is_date(cell) for cell in present) >= len(present) > 0:
            values.append(index)
    return _Profile(width, values, dates[0] if dates else None)


def _extent(rows: list[Row], profile: _Profile) -> tuple[int, int]:
    """Where the data start and stop."""
    places = range(len(rows))
    start = next((i for i in places if profile.anchors(rows[i])), None)
    if start is None:
        start = next((i for i in places if profile.fits(rows[i]) and profile.count(rows[i])), None)
    if start is None:
        raise ValueError("no line holds only dates and numbers where the other lines have them.")
    stop = 1 + next((i for i in reversed(places) if profile.anchors(rows[i])), start)
    while start and profile.fits(rows[start - 1]):
        start -= 1
    while stop < len(rows) and _continues(rows[stop], profile):
        stop += 1
    if stop - start > 1 and _precedes_data(rows[start], rows[start + 1], profile):
        start += 1
    return start, stop


def _continues(row: Row, profile: _Profile) -> bool:
    if _is_lone_code(row, profile) or _is_summary(row):
        return False
    return profile.fits(row) or profile.resembles(row)


def _is_summary(row: Row) -> bool:
    return plain_name(row.cells[0]) in _SUMMARIES


def _is_lone_code(row: Row, profile: _Profile) -> bool:
    """NOAA's index files give their missing-value code alone on the line after the data."""
    alone = profile.width > 1 and len(row.cells) == 1 and re.fullmatch(r"-?\d+\.?\d*", row.cells[0])
    return bool(alone) and looks_like_code(float(row.cells[0]))


def _precedes_data(row: Row, following: Row, profile: _Profile) -> bool:
    """Whether a first row of numbers is a range of years, or names such as pandas makes up."""
    if profile.width == 13 and len(row.cells) == 2:
        return row.cells[0] == following.cells[0]
    names = row.cells[1:] if row.cells[0] == "" else row.cells
    if not _counts_from_zero(names):
        return False
    fractions = all(re.search(r"\d[.,]\d", cell) for cell in following.cells)
    return row.cells[0] == "" or (len(names) > 1 and fractions)


def _counts_from_zero(names: list[str]) -> bool:
    return bool(names) and names == [str(number) for number in range(len(names))]


def _header(
    above: list[Row], body: list[Row], profile: _Profile, separator: str | None
) -> list[str] | None:
    """The names of the columns, from the last few rows above the data."""
    if not above:
        return None
    if stacked := _stacked_header(above, profile):
        return stacked
    # Units may stand between the names and the data, so a row that names the time comes first.
    named = [row for row in above[-3:] if _names_time(row) and _spans(row, profile, separator)]
    row = named[-1] if named else above[-1]
    if not named and above[:-1] and all(map(_UNIT.fullmatch, row.cells)):
        row = above[-2]
    for between in above[above.index(row) + 1 :]:
        if profile.count(between):
            raise _unclear(between)
    if _spans(row, profile, separator):
        numeric = [cell for cell in profile.cells(row) if is_number(cell)]
        above_index = not row.cells[0] and all(map(str.isdigit, numeric))
        if numeric and not (named or above_index or _counts_from_zero(row.cells)):
            raise _unclear(row)
        return row.cells
    one_short = len(row.cells) == profile.width - 1 and not _names_time(row)
    if one_short and (_is_numbered(body) or (profile.date == 0 and separator == " ")):
        return ["", *row.cells]  # R writes no name above its row names
    if _names_time(row) or (separator != " " and sum(map(bool, row.cells)) > 1):
        raise ValueError(
            f"{row} has {len(row.cells)} names, but the data have {profile.width} columns. "
            "Put quotes around names and numbers that contain the separator."
        )
    return None


def _unclear(row: Row) -> ValueError:
    return ValueError(
        f"{row} is neither a header nor a row of data. Correct or remove it, "
        "or pass missing= if a word in it marks a missing value."
    )


def _names_time(row: Row) -> bool:
    names = [plain_name(cell) for cell in row.cells]
    return not TIME_NAMES.isdisjoint(names) or "year" in names


def _spans(row: Row, profile: _Profile, separator: str | None) -> bool:
    """Whether a row has names for the columns, where a title fills only its first cell."""
    if separator == " ":
        months = sum(cell.lower() in MONTHS for cell in row.cells)
        return len(row.cells) == profile.width or months == 12 <= len(row.cells) - 1
    filled = [index for index, cell in enumerate(row.cells) if cell]
    reaches = len(row.cells) > max(profile.values, default=0)
    return reaches and (len(filled) > 1 or filled[0] >= max(profile.values, default=0))


def _is_numbered(body: list[Row]) -> bool:
    return all(row.cells[0] == str(number) for number, row in enumerate(body, 1))


def _stacked_header(above: list[Row], profile: _Profile) -> list[str] | None:
    """Join the two levels of names that pandas writes above a row with the index's name."""
    *levels, last = above[-3:]
    full = all(len(row.cells) == profile.width and all(row.cells[1:]) for row in levels)
    if len(levels) < 2 or not full or any(last.cells[1:]) or not _names_time(last):
        return None
    pairs = zip(levels[1].cells[1:], levels[0].cells[1:], strict=True)
    return [last.cells[0], *map("_".join, pairs)]


def _columns(
    header: list[str] | None, body: list[Row], profile: _Profile, separator: str | None
) -> list[Column]:
    width = max(profile.width, len(header or ()))
    # Exports drop empty cells at the end of a row. Without separators and names to go by,
    # there is no telling which cell is absent, unless the row is a year not yet over.
    ragged = separator != " " and header is not None and all(header[1 : profile.width])
    for row in body:
        unfinished_year = row is body[-1] and width >= 13 and re.fullmatch(r"\d{4}", row.cells[0])
        too_short = len(row.cells) < width and not (ragged or unfinished_year)
        if too_short or any(row.cells[width:]):
            raise ValueError(
                f"{row} has {len(row.cells)} cells, but the table has {width} columns. Write NA "
                "for a missing value, and put quotes around cells that contain the separator."
            )
    lines = [row.line for row in body]
    columns: list[Column] = []
    for index in range(width):
        cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
        name = header[index] if header and index < len(header) else ""
        name = without_declaration(" ".join(name.split()))
        if name or any(cells):
            columns.append(Column(name or f"column_{len(columns) + 1}", cells, lines, bool(name)))
    for name, count in Counter(column.name for column in columns).items():
        if count > 1:
            raise ValueError(f"{count} columns are named {name!r}. Give each its own name.")
    return columns
