"""Numbers as people write them: either decimal mark, grouped digits, currency and percent."""

import re
from collections.abc import Sequence

import numpy as np

from xrte.io.cells import Column, StoredNumber
from xrte.io.missing import is_missing

_GROUP_SPACES = " '\u2019\u00a0\u2009\u202f"
_CURRENCY = r"(?:[$€£¥₹]\s?)"


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    # Fortran prints "1.", but the comma in "1, 2" is a separator.
    fraction = rf"{mark}\d*" if decimal == "." else rf"{mark}\d+"
    # Pairs of digits before the last three are the Indian way: 12,34,567.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:[{group}{_GROUP_SPACES}]\d{{3}})+|(?:{group}\d\d)+{group}\d{{3}})"
    )
    return re.compile(
        rf"(?P<bracket>\()?{_CURRENCY}?(?(bracket)|(?P<sign>[-+−–])?){_CURRENCY}?"
        rf"(?P<digits>(?:{grouped}|\d+)(?:{fraction})?|{mark}\d+|inf(?:inity)?)"
        rf"(?:[ed](?P<exponent>[-+]?\d+))?\s?(?:(?P<percent>%)|{_CURRENCY})?(?(bracket)\))",
        re.IGNORECASE,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", r"\.")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUP_SPACES),
    ",": str.maketrans(",", ".", "." + _GROUP_SPACES),
}
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(grammar.fullmatch(cell) for grammar in _GRAMMARS.values())


def holds_numbers(column: Column) -> bool:
    """Whether a column is one of numbers, perhaps with faults, rather than one of labels."""
    present = [cell for cell in column.cells if not is_missing(cell)]
    words = [cell for cell in present if not (_PLAIN.fullmatch(cell) or is_number(cell))]
    # Words count once each, so that an unknown word for "missing" cannot outvote the numbers.
    return len(present) - len(words) >= len(set(words))


def find_decimal(columns: Sequence[Column], separator: str | None) -> str:
    """The decimal mark of a table. One cell that can be read only one way decides for all."""
    doubtful = None
    for column in columns:
        for index, cell in enumerate(column.cells):
            if isinstance(cell, StoredNumber) or not ("." in cell or "," in cell):
                continue
            marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and doubtful is None and ("," in cell or separator == ";"):
                doubtful = column.cite(index)
    doubtful = doubtful or _point_among_integers(columns)
    if doubtful:
        raise ValueError(
            f"the mark in {doubtful} may be a decimal mark or a thousands separator. "
            'Pass decimal="." or decimal=",".'
        )
    return "."


def _point_among_integers(columns: Sequence[Column]) -> str | None:
    """Cite 1.234 where it stands beside 987, which a fixed three decimals would not give."""
    for column in columns:
        if any(cell.lstrip("-").isdigit() for cell in column.cells):
            for index, cell in enumerate(column.cells):
                if "." in cell and not isinstance(cell, StoredNumber) and is_number(cell):
                    return column.cite(index)
    return None


def parse_numbers(column: Column, decimal: str) -> np.ndarray:
    """A column as float64, with NaN where a value is missing."""
    values = np.full(len(column.cells), np.nan)
    for index, cell in enumerate(column.cells):
        if isinstance(cell, StoredNumber) or (decimal == "." and _PLAIN.fullmatch(cell)):
            values[index] = float(cell)
        elif found := _GRAMMARS[decimal].fullmatch(cell):
            values[index] = _value(found, decimal)
        elif is_number(cell):
            raise ValueError(
                f"{column.cite(index)} is not a number with {decimal!r} as the decimal mark. "
                "Use one mark throughout the table, and name it with decimal= if need be."
            )
        elif not is_missing(cell):
            raise ValueError(
                f"{column.cite(index)} is not a number. "
                f"Correct it, or pass missing={cell!r} if it marks a missing value."
            )
    return values


def _value(found: re.Match[str], decimal: str) -> float:
    digits = found["digits"].translate(_TO_PLAIN[decimal])
    # Shifting the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(found["exponent"] or 0) - (2 if found["percent"] else 0)
    size = float(f"{digits}e{exponent}" if exponent else digits)
    return -size if found["bracket"] or found["sign"] not in (None, "+") else size
