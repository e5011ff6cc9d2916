"""What a row of data looks like in a given file."""

import re
from collections import Counter
from dataclasses import dataclass

from xrte.tables.cells import Row, is_monotonic
from xrte.tables.missing import is_missing
from xrte.tables.numbers import is_number
from xrte.tables.spellings import is_date
from xrte.tables.words import year_in
from xrte.time.numeric_dates import dates_from_numbers


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, rather than a word."""
    return is_number(cell) or is_date(cell)


@dataclass(frozen=True)
class Profile:
    """The width of the data, the places of their numbers and dates, and of the dates alone."""

    width: int
    values: list[int]
    dates: list[int]

    def fits(self, row: Row) -> bool:
        if self.dates:
            # Of two tables side by side, the left one may end first.
            written = (cell for cell in _at(row, self.dates) if cell)
            return is_date(next(written, ""))
        return all(is_number(cell) or is_missing(cell) for cell in self.cells(row))

    def anchors(self, row: Row) -> bool:
        """Whether a row is surely data, which a lone date or number in a title is not."""
        return self.fits(row) and self.count(row) >= min(2, len(self.values))

    def resembles(self, row: Row) -> bool:
        """Whether a row that does not fit is data with a fault in it, rather than prose."""
        started = sum(
            bool(re.match(r"[-+]?\d", cell)) or is_number(cell) for cell in self.cells(row)
        )
        return len(row.cells) == self.width and 2 * started >= len(self.values)

    def cells(self, row: Row) -> list[str]:
        return _at(row, self.values)

    def count(self, row: Row) -> int:
        return sum(map(is_value, self.cells(row)))


def _at(row: Row, places: list[int]) -> list[str]:
    return [row.cells[place] for place in places if place < len(row.cells)]


def find_profile(rows: list[Row]) -> Profile:
    """The profile that most of the rows share."""
    shown = [row.cells for row in rows[:: max(1, len(rows) // 500)]]
    shown = [cells for cells in shown if any(map(is_value, cells))]
    if not shown:
        raise ValueError("no numbers were found in the file.")
    # Weighed by their values, so that the data outvote a long preamble.
    weights: Counter[int] = Counter()
    for cells in shown:
        weights[len(cells)] += sum(map(is_value, cells))
    width = max(weights, key=lambda width: (weights[width], width))
    values, dates = [], []
    for index in range(width):
        present = [c[index] for c in shown if len(c) == width and not is_missing(c[index])]
        if 2 * sum(map(is_date, present)) >= len(present) > 0:
            dates.append(index)
        if 2 * sum(map(is_value, present)) >= len(present) > 0:
            values.append(index)
    return Profile(width, values, dates)


def periods_in(names: list[str]) -> list[int]:
    """The places of three or more years, or else dates, that follow a label along a row."""
    years = {place: year for place, name in enumerate(names) if (year := year_in(name))}
    dates = [place for place, name in enumerate(names) if is_date(name)]
    digits = [place for place, name in enumerate(names) if re.fullmatch(r"\d{6}(\d\d)?", name)]
    if len(digits) > 2 and dates_from_numbers([int(names[at]) for at in digits], None) is not None:
        dates = digits
    places = list(years) if len(years) > len(dates) and is_monotonic([*years.values()]) else dates
    others = [name for place, name in enumerate(names) if place not in places]
    return places if len(places) > 2 and places[0] > 0 and not any(map(is_value, others)) else []
