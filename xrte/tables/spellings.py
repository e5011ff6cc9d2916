"""The ways in which a date is written in one cell."""

import functools
import re

from xrte.tables.cells import Column, sample, shape
from xrte.tables.missing import is_missing
from xrte.tables.words import MONTHS
from xrte.time.months import ENGLISH_MONTHS

_ENGLISH = [*ENGLISH_MONTHS, *(name[:3] for name in ENGLISH_MONTHS), "sept"]
_FIELDS = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<year>\d{4}|\d\d)",
    "m": r"(?P<month>\d\d?)",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th|er|º)?",
    "name": rf"(?=[^\W\d]{{3}})(?P<name>{'|'.join(sorted(MONTHS, key=len, reverse=True))})\.?",
    "english": rf"(?P<name>{'|'.join(_ENGLISH)})\.?",
    "q": r"(?P<quarter>\d)",
    "roman": r"(?P<roman>IV|I{1,3})",
    "quarter": r"(?:quarter|qtr|quartal|kwartaal|trimestre|[QT])",
    "digits": r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    "weekday": r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?",
    "clock": r"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?",
    "digit_clock": r"(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d)?)?",
    "zone": r"(?P<zone> ?(?:Z|UTC|GMT)|(?: ?UTC| ?GMT)?[-+]\d\d(?::?\d\d)?| [-+]\d\d:\d\d)?",
}
# The fields "first", "middle" and "last" are day, month and year in an order yet to be found.
_DAYS = [
    r"<Y>[-/._]<m>[-/._]<d>",
    r"(?P<first>\d\d?)(?:[-/]|\. ?)(?P<middle>\d\d?)(?:[-/]|\. ?)(?P<last>\d{4}|\d\d)",
    r"(?:[^\W\d][-\w]*\.?, )?<d>\.?(?:[-/ ]| de | of )?<name>,?(?:[-/ ]| de )?<y>",
    r"<name>[-/ ]<d>(?:[-/ ]|, ?)<y>",
    r"<Y>[-/]<name>[-/]<d>",
    r"<Y>年<m>月<d>日",
]
_PERIODS = [
    r"<Y>(?:[-/:_]|[-:]?M)<m>",
    r"<m>[-/]<Y>",
    r"<name>(?:,? | de )<Y>",
    r"<name>[-/]<y>",
    r"<english>'?<y>",
    r"<Y>[-/]<name>",
    r"<Y>年<m>月",
    r"<Y>[-/:._ ]?Q(?P<quarter>\d\d?)",
    r"(?P<year>\d\d)[-:]?Q<q>",
    r"<Y>[-/:.]<roman>",
    r"<Y>-?[TK]<q>",
    r"[QT]<q>[-/:._ ]<Y>",
    r"Q<q>(?:[-/]| ?')?<y>",
    r"<q>Q[-/']?<y>",
    r"<Y>-?[HS](?P<semester>\d)",
    r"<Y>-?W(?P<week>\d\d?)(?:-(?P<weekday>\d))?",
]
_STAMPS = [rf"<weekday>{day}(?:(?:[T_:]|,? +)<clock><zone>)?" for day in _DAYS] + [
    r"<digits>[T_ ]<clock><zone>",
    r"<digits>[T_]<digit_clock><zone>",
    r"<Y>-<m>-<d>[T_]<digit_clock><zone>",
    r"<weekday><name> +<d> <clock>(?: UTC| GMT)? <Y>",
]
# Between spaces these would swallow the next column, so they count only as a whole cell.
_WHOLE_CELLS = [
    r"<digits> +<digit_clock><zone>",
    r"<Y>[-/.]<m>[-/.]<d> +<digit_clock><zone>",
    r"<Y>[-/.]<m>[-/.]<d> <clock> (?P<zone>[-+]\d{4})(?: UTC)?",
    r"<Y>\.? +<m>\.? +<d>\.?(?: +<clock>)?",
    r"<Y> <name>(?: <d>)?",
    r"<Y> M<m>",
    r"<name> '?<y>",
    r"Q<q> <y>",
    r"<q>(?:st|nd|rd|th|er|e|\.)? ?<quarter> <y>",
    r"<Y>[- ]<q>(?:st|nd|rd|th|\.)? ?<quarter>",
    r"<Y> <quarter> ?<q>",
    r"<quarter> <q>,? <Y>",
    r"<Y> <roman>",
    r"<roman>[-/ ]<Y>",
]


def _expanded(form: str) -> str:
    return re.sub(r"(?<!\?P)<(\w+)>", lambda field: _FIELDS[field[1]], form)


CLOCK = re.compile(_expanded("<clock><zone>"), re.IGNORECASE)
BETWEEN_SPACES = re.sub(r"\?P<\w+>", "?:", "|".join(map(_expanded, _STAMPS + _PERIODS)))
"""A pattern for a date on a line whose columns are separated by spaces."""


@functools.cache
def _patterns() -> list[re.Pattern[str]]:
    forms = _STAMPS + _PERIODS + _WHOLE_CELLS
    return [re.compile(_expanded(form), re.IGNORECASE) for form in forms]


@functools.lru_cache(maxsize=4096)
def spelling_of(written: str) -> re.Match[str] | None:
    """Where the fields of a date stand in cells of this `shape`, if they are dates.

    Of an interval, "start - end", they are those of the start.
    """
    if "11" not in written or any(c.isdigit() and c != "1" for c in written):
        return None
    found = next(filter(None, (pattern.fullmatch(written) for pattern in _patterns())), None)
    start, *ends = re.split(r" (?:-|–|to) |/(?=1111-11-11)", written)
    is_interval = len(ends) == 1 and (spelling_of(ends[0]) or CLOCK.fullmatch(ends[0]))
    return found or (spelling_of(start) if is_interval else None)


def is_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. Bare digits do not count."""
    return spelling_of(shape(cell)) is not None


def holds_dates(column: Column) -> bool:
    """Whether most of a column has the shape of a date."""
    present = [cell for cell in sample(column.cells) if not is_missing(cell)]
    return 2 * sum(map(is_date, present)) > len(present)


def holds_clocks(column: Column) -> bool:
    """Whether most of a column is times of day, such as 9:30."""
    shown = sample(column.cells)
    return 2 * sum(bool(CLOCK.fullmatch(cell)) for cell in shown) > len(shown)


def holds_years(column: Column) -> bool:
    """Whether a column is of whole numbers with four digits."""
    shown = sample(column.cells)
    return all(re.fullmatch(r"[0-9]{4}(\.0+)?", cell) for cell in shown)
