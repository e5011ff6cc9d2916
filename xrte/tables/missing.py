"""Missing values: the words for them, and numbers such as -99.99 that stand in for them."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from xrte.tables.cells import Column

# A lone dash is left out, because accounting formats print zero that way.
_WORDS = frozenset(
    {"", ".", "..", "...", "?", ":", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nd", "none"}
    | {"null", "#n/a", "#na", "#n/a n/a", "#nv", "#div/0!", "#num!", "#ref!", "#value!"}
    | {"*" * width for width in range(3, 13)}  # Fortran's mark for a value that does not fit
)
_NINES = re.compile(r"-9\.9+|-?99+(\.9*|\.0+)?")
_NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:[.,]\d+|\.(?=e))?(?:e[+-]?\d+)?(?!\w)", re.IGNORECASE)
_MENTION = r"(?<![a-z])(?:missing|fill[ _]?value|no[ _]?data|undef(?:ined)?)"
_DECLARATION = re.compile(
    rf"{_MENTION}(?:[\s_:=]|values?|data|code|flag|is|are)*({_NUMBER.pattern})", re.IGNORECASE
)
_HUGE = 1e20


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a usual word for a missing value."""
    return cell.lower() in _WORDS


def looks_like_code(value: float) -> bool:
    """Whether a number is all nines, or as huge as the fill values of model output."""
    return _HUGE <= abs(value) < np.inf or bool(_NINES.fullmatch(f"{value:.12g}"))


def declarations(notes: Iterable[str]) -> list[str]:
    """The notes that speak of missing values."""
    return [note for note in notes if re.search(_MENTION, note, re.IGNORECASE)]


def declared_codes(notes: Iterable[str]) -> set[float]:
    """The codes that the text around a table declares, as in "missing value -99.99"."""
    codes = set()
    for note in declarations(notes):
        codes |= set(filter(looks_like_code, map(_to_float, _NUMBER.findall(note))))
        # Any other positive number may be a count: "missing values: 0".
        codes |= {code for code in map(_to_float, _DECLARATION.findall(note)) if code < 0}
    return codes


def is_coded(series: np.ndarray, codes: Iterable[float]) -> np.ndarray:
    """Where a series holds one of the codes. In single precision, 1e36 prints as 9.9999996e35."""
    coded = np.zeros(series.shape, dtype=bool)
    for code in codes:
        coded |= np.isclose(series, code, rtol=1e-6 if abs(code) >= _HUGE else 0, atol=0)
    return coded


def without_declaration(name: str) -> str:
    """Cut "missing value -99.99", and whatever follows it, from a column's name."""
    found = _DECLARATION.search(name)
    return (name[: found.start()].rstrip(" ([,;:") or name) if found else name


def describe_suspects(values: Mapping[Column, np.ndarray]) -> str | None:
    """Say which values look like undeclared codes and how to settle it, if any do."""
    places: dict[float, str] = {}
    for column, series in values.items():
        for code in _suspects(series):
            places.setdefault(code, column.cite(int(np.argmax(series == code))))
    if not places:
        return None
    codes = list(places)
    return (
        f"{' and '.join(places.values())} {'look' if codes[1:] else 'looks'} like a "
        f"missing-value code. Pass missing={codes if codes[1:] else codes[0]} if so, "
        "or missing=[] if every number is real."
    )


def _suspects(series: np.ndarray) -> list[float]:
    """The code-like values that stand apart from the rest, as a price of 99.99 does not."""
    distinct, counts = np.unique(series[np.isfinite(series)], return_counts=True)
    size = np.abs(distinct).clip(1)
    is_code = (size >= _HUGE) | (np.log10(size) % 1 > np.log10(9.89))
    is_code[is_code] = [looks_like_code(value) for value in distinct[is_code].tolist()]
    codes, rest = distinct[is_code], distinct[~is_code]
    if not rest.size:
        return codes.tolist() if codes.size <= 2 else []
    low, high = rest[0], rest[-1]
    far_out = np.maximum(low - codes, codes - high) > high - low
    too_common = counts[is_code] > 2 * counts[~is_code].max()
    return codes[far_out | ((codes <= -99) & ((codes < low) | too_common))].tolist()


def _to_float(text: str) -> float:
    return float(text.replace(",", "."))
