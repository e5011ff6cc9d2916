"""The names of a table's columns, from the rows above its data."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xrte.tables.cells import Column, Row, plain_name
from xrte.tables.missing import is_missing, without_declaration
from xrte.tables.numbers import is_number
from xrte.tables.profile import Profile, is_value, periods_in
from xrte.tables.spellings import is_date
from xrte.tables.words import MONTHS, PART_NAMES, TIME_NAMES, is_time_name

_UNIT = re.compile(
    r"-*|\[.*\]|\(.*\)|%|°.*|(?i:deg(rees?)?[ _]?\w{0,5}|percent|units?|utc|index)|\d+[sdn]"
    r"|(?i:celsius|kelvin|knots|met(er|re)s)"
    r"|([kcmµu]?(m|g|s|W|J|mol)|[hk]?Pa|mb(ar)?|K|C|ft|kt|mph|cfs|rpm|rad|Hz|pp[mb]|psu|USD|EUR|GBP|JPY)"
    r"(\^?-?[23²³]|-1)?([/ ]\w{1,3}(\^?-?\d)?)*"
)
# What the first cell of a row says, if the row gives something else of each series than its name.
_ATTRIBUTE = re.compile(
    r".*units?|.*updated?|source|frequency|collection|currency|decimals|multiplier|type|status"
)
_PARTS = frozenset().union(*PART_NAMES.values())
_DEEPEST = 12
"""How many rows of units, codes and descriptions may stand under the names."""


@dataclass(frozen=True)
class Top:
    """The rows above the data, and what is needed to judge them."""

    above: list[Row]
    body: list[Row]
    profile: Profile
    separator: str | None
    cautions: list[str]

    def spans(self, row: Row) -> bool:
        """Whether a row has names for the columns, where a title fills only its first cell."""
        if self.separator == " ":
            months = sum(cell.lower() in MONTHS for cell in row.cells)
            return len(row.cells) == self.profile.width or months == 12 <= len(row.cells) - 1
        filled = [index for index, cell in enumerate(row.cells) if cell]
        last = max(self.profile.values, default=0)
        return len(row.cells) > last and (len(filled) > 1 or filled[0] >= last)


class _Header(NamedTuple):
    names: list[str]
    last: Row


def find_header(top: Top, *, needed: bool) -> list[str] | None:
    """The name above each column, or None if the table has no header."""
    if not top.above:
        return None
    header = next(filter(None, (rule(top) for rule in _RULES)), None)
    row = top.above[-1]
    if header is not None:
        for between in top.above[top.above.index(header.last) + 1 :]:
            _pass_over(between, header.names, top)
        return _telling_names(header, top) if needed else None
    if top.spans(row) and (needed or is_value(row.cells[0])):
        raise _unclear(row)
    if needed and (_says_time(row) or (top.separator != " " and sum(map(bool, row.cells)) > 1)):
        raise ValueError(
            f"{row} has {len(row.cells)} names, but the data have {top.profile.width} columns. "
            "Put quotes around names and numbers that contain the separator, "
            "or name the columns with names=."
        )
    return None


def _telling_names(header: _Header, top: Top) -> list[str]:
    """The names, unless they are one of a block of rows that describe the series and name none."""
    block = [row for row in top.above[-_DEEPEST:] if top.spans(row)]
    places = [place for place in top.profile.values if place not in top.profile.dates]

    def names_series(cells: list[str]) -> bool:
        names = [cells[place] for place in places if place < len(cells)]
        describes = 0 not in places and _ATTRIBUTE.fullmatch(plain_name(cells[0]))
        are_words = all(names) and not any(map(is_date, names)) and not describes
        return are_words and len(set(names)) == len(places)

    if len(block) < 3 or top.profile.dates != [0] or names_series(header.names):
        return header.names
    rows = (
        row for row in block if not top.profile.count(row) and not _holds_units(row, top.profile)
    )
    better = next((row.cells for row in rows if names_series(row.cells)), None)
    time = header.names[0] if is_time_name(header.names[0]) and _says_time(header.last) else ""
    return header.names if better is None else [time, *better[1 : len(header.names)]]


def _levels_over_an_index(top: Top) -> _Header | None:
    """The levels of names that pandas writes above a row with only the index's name."""
    *levels, last = top.above[-3:]
    if len(levels) < 2 or any(last.cells[1:]) or not all(map(top.spans, levels)):
        return None
    upper, lower = (row.cells[1:] for row in levels)
    if len(upper) != len(lower) or not (upper[0] and all(lower)) or _names_time(levels[1]):
        return None
    pairs = zip(_filled(upper), lower, strict=True)
    return _Header([last.cells[0], *map(joined_levels, pairs)], last)


def _two_levels(top: Top) -> _Header | None:
    """Two rows that tell the columns apart together, where the row of names alone does not."""
    if len(top.above) < 2 or not top.spans(lower := top.above[-1]):
        return None
    upper = top.above[-2]
    if len(upper.cells) != len(lower.cells) or top.profile.count(lower) or not any(upper.cells[1:]):
        return None
    places = [place for place in top.profile.values if place not in top.profile.dates]
    names = [
        below if is_time_name(below) else joined_levels((over, below)) if below else own
        for own, over, below in zip(upper.cells, _filled(upper.cells), lower.cells, strict=True)
    ]

    def tells_apart(cells: list[str]) -> bool:
        chosen = [cells[place] for place in places if place < len(cells)]
        return all(chosen) and len(set(chosen)) == len(chosen)

    alone = _one_row(top)
    if (alone and tells_apart(alone.names)) or not tells_apart(names):
        return None
    return _Header(names, lower)


def _one_row(top: Top) -> _Header | None:
    """The last row that names the time or lists periods, or else the last that is not units."""
    rows = [row for row in top.above[-_DEEPEST:] if top.spans(row)]
    while len(rows) > 1 and _holds_units(rows[-1], top.profile) and not top.profile.count(rows[-2]):
        rows.pop()
    # A logger writes TS under TIMESTAMP, where the other columns have their units.
    plainest = [row for row in rows[-3:] if _says_time(row)]
    for row in reversed(rows + plainest):
        stamped = any(map(is_date, row.cells)) and row is not top.above[-1]
        near = top.above[top.above.index(row) :][3:] == [] or all(row.cells)
        if periods_in(row.cells) or (_names_time(row) and near and not stamped):
            return _Header(row.cells, row)
    if not rows or not top.spans(top.above[-1]):
        return None
    # Under a header, the first column is the time wherever it holds dates.
    worded = [row for row in rows if not any(map(is_number, top.profile.cells(row)))]
    row = worded[-1] if worded and _is_codes(rows[-1], [], top) else rows[-1]
    numeric = [cell for cell in top.profile.cells(row) if is_number(cell)]
    above_index = not row.cells[0] and all(map(str.isdigit, numeric))
    if numeric and not (above_index or counts_from_zero(row.cells)):
        return None
    return _Header(row.cells, row)


def _commas_over_spaces(top: Top) -> _Header | None:
    """Names with commas between them, above columns with spaces between them."""
    row = top.above[-1]
    names = without_declaration(" ".join(row.cells)).rstrip(".").split(",")
    fits = max(top.profile.values, default=0) < len(names) <= top.profile.width
    if top.separator != " " or not fits or len(names) < 2 or any(map(is_value, names)):
        return None
    first = row.cells[0]
    if len(row.cells) == top.profile.width and "," not in first and is_time_name(first):
        return None  # The spaces already give each column a name, and the commas are within those.
    names = [name.strip() for name in names]
    return _Header(names, row) if any(map(is_time_name, names)) or len(names) > 2 else None


def _above_row_names(top: Top) -> _Header | None:
    """R writes no name above its row names."""
    row, profile = top.above[-1], top.profile
    if len(row.cells) != profile.width - 1:
        return None
    numbered = all(each.cells[0] == str(number) for number, each in enumerate(top.body, 1))
    dated = profile.dates[:1] == [0] and top.separator == " " and not _says_time(row)
    return _Header(["", *row.cells], row) if numbered or dated else None


_RULES: list[Callable[[Top], _Header | None]] = [
    _levels_over_an_index,
    _commas_over_spaces,
    _two_levels,
    _one_row,
    _above_row_names,
]


def _names_time(row: Row) -> bool:
    return any(is_time_name(cell) and len(cell.split()) < 4 for cell in row.cells)


def _says_time(row: Row) -> bool:
    """Whether a row has one of the plainest names for time, which few titles use."""
    return any(plain_name(cell) in TIME_NAMES or plain_name(cell) == "year" for cell in row.cells)


def _holds_units(row: Row, profile: Profile) -> bool:
    if any(re.match(r"yyyy\W|(dd|mm)\W(dd|mm)\Wyy", cell, re.I) for cell in row.cells):
        return True
    cells = [c for c in profile.cells(row) if not is_time_name(c)]
    cells = [c for c in cells if len(c) == 1 or plain_name(c) not in _PARTS] or cells
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _is_codes(row: Row, names: list[str], top: Top) -> bool:
    """Whether a row has a word such as "Transform:" where the rows of data have their time."""
    timed = top.profile.dates or [at for at, name in enumerate(names) if is_time_name(name)]
    word = row.cells[timed[0]] if timed and timed[0] < len(row.cells) else ""
    return not (is_missing(word) or re.search(r"\d", word)) and top.profile.count(row) > 0


def _pass_over(row: Row, names: list[str], top: Top) -> None:
    """Check that a row between the names and the data is no row of data."""
    if not top.profile.count(row):
        return
    is_labelled = _is_codes(row, names, top)
    is_whole = all(cell.isdigit() for cell in row.cells if is_value(cell))
    if not (is_labelled or (is_whole and top.profile.dates[:1] == [0] and not row.cells[0])):
        raise _unclear(row)
    if not (is_labelled and is_whole):
        top.cautions.append(f"{row} has no time, so it was left out as a part of the header.")


def _unclear(row: Row) -> ValueError:
    return ValueError(
        f"{row} is neither a header nor a row of data. Correct it, leave it out with skip=, give "
        "the columns' names with names=, or pass missing= if a word in it marks a missing value."
    )


def _filled(cells: list[str]) -> list[str]:
    """A merged cell's name over each of its columns."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def joined_levels(levels: Iterable[object]) -> str:
    """One name from several levels, the lowest first, as in AAPL_Close."""
    return "_".join(reversed([str(level) for level in levels if level != ""]))


def counts_from_zero(names: list[str]) -> bool:
    return bool(names) and names == [str(number) for number in range(len(names))]


def named_columns(
    header: list[str],
    cells: Sequence[Sequence[str]],
    lines: Sequence[int],
    given: Sequence[str] | None,
    cautions: list[str],
) -> list[Column]:
    """The columns that have a name or a cell, each under a name of its own."""
    tidied = [without_declaration(" ".join(name.split())) for name in header]
    # pandas puts this above a nameless column when it saves a table a second time.
    tidied = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in tidied]
    pairs = list(itertools.zip_longest(given or tidied, cells, fillvalue=""))
    if given is not None and len(given) != len(cells):
        filled = [column for column in cells if any(column)]
        if len(given) != len(filled):
            raise ValueError(
                f"names= has {len(given)} names, but the table has {len(filled)} columns. "
                "Give one for each column, those of the time too."
            )
        pairs = list(zip(given, filled, strict=True))
    pairs = [(heading, column) for heading, column in pairs if heading or any(column)]
    names = _distinct([heading for heading, _ in pairs], cautions)
    return [Column(name, *pair, lines) for name, pair in zip(names, pairs, strict=True)]


def _distinct(headings: list[str], cautions: list[str]) -> list[str]:
    """EAST ANOM WEST ANOM gives EAST_ANOM and WEST_ANOM. Other repeats are numbered."""
    names = [heading or f"column_{number}" for number, heading in enumerate(headings, 1)]
    counts = Counter(names)
    for name in [name for name, count in counts.items() if count > 1]:
        places = [place for place, each in enumerate(names) if each == name]
        owners = [
            next((h for h in reversed(headings[:place]) if counts[h] == 1), "") for place in places
        ]
        new = [f"{owner}_{name}" for owner in owners]
        owned = all(owners) and not any(map(is_time_name, [name, *owners]))
        if not owned or len(set(new) - set(names)) < len(new):
            free = (f"{name}_{n}" for n in itertools.count(2) if f"{name}_{n}" not in names)
            new = [name, *itertools.islice(free, len(places) - 1)]
            if len(name) > 1 and not is_time_name(name):
                cautions.append(
                    f"{len(new)} columns are named {name!r}, so they were read as {new}. "
                    "To name them yourself, pass names=."
                )
        for place, each in zip(places, new, strict=True):
            names[place] = each
    return names
