"""From a text file to rows of cells: decompress, decode, and find the separator."""

import bz2
import codecs
import csv
import gzip
import io
import itertools
import lzma
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from xrte.io.cells import Grid, Row, sample, tidy
from xrte.io.dates import DATE, is_date
from xrte.io.numbers import is_number

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Byte by byte, so that what is UTF-8 in a file edited on two systems stays right.
_ESCAPED_AS_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
# A row may start with a spreadsheet's #N/A, or with the ##### of a cell too narrow for its value.
_COMMENT = re.compile(r"\s*(?:#(?!N/?A\b|NV\b|[A-Z/0]+!|#+[,;\t|])|%)[#%\s]*")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SPACED_CELL = re.compile(rf'"(?:[^"]|"")*"|(?:{DATE}|date +time)(?![^ \t])|[^ \t]+', re.IGNORECASE)


def read_text(path: Path, encoding: str | None, decimal: str | None) -> Grid:
    """Split a text file into cells."""
    grid = Grid([])
    text = _decode(_decompress(path.read_bytes()), encoding, grid.cautions)
    lines = re.split(r"\r*\n|\r", text.rstrip("\x1a"))  # DOS ended files with Ctrl-Z
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = ""
    grid.comments = _take_comments(lines)
    grid.separator = hint[1] if hint else _find_separator(lines, decimal)
    grid.rows = _split(lines, grid.separator)
    return grid


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        names = [name for name in names if not name.endswith("/")]
        if len(names) != 1:
            raise ValueError(f"the archive holds {len(names)} files. Unpack the one to read.")
        return archive.read(names[0])


def _decompress(data: bytes) -> bytes:
    formats: dict[bytes, Callable[[bytes], bytes]] = {
        b"\x1f\x8b": gzip.decompress,
        b"BZh": bz2.decompress,
        b"\xfd7zXZ": lzma.decompress,
        b"PK\x03\x04": _unzip,
    }
    for signature, decompress in formats.items():
        if data.startswith(signature):
            try:
                return decompress(data)
            except (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
                raise ValueError(f"the compressed file is damaged ({error}).") from error
    return data


def _decode(data: bytes, encoding: str | None, cautions: list[str]) -> str:
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        if chosen:
            raise ValueError(
                f"the file is not {chosen} text ({error.reason} at byte {error.start}). "
                "Pass the right encoding=."
            ) from error
        # Digits are the same in every code page, so a wrong guess can spoil only names.
        text = data.decode("utf-8", errors="surrogateescape").translate(_ESCAPED_AS_CP1252)
        cautions.append(
            "the file is not UTF-8, so it was read as Western European (cp1252). "
            'If names look wrong, pass their code page, such as encoding="cp1250".'
        )
    if "\0" in text:
        raise ValueError(
            "the file is not NetCDF, xlsx or text. Unpack or convert it; "
            "if it is text after all, pass its encoding=."
        )
    return text.lstrip("\ufeff")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that each digit carries.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _take_comments(lines: list[str]) -> list[str]:
    """Remove comments from the lines, but leave a header such as ``numpy.savetxt`` writes."""
    comments: dict[int, str] = {}
    for index, line in enumerate(lines):
        if marker := _COMMENT.match(line):
            comments[index] = line[marker.end() :]
    start = next((i for i, line in enumerate(lines) if line.strip() and i not in comments), 0)
    header = comments.get(start - 1, "")
    may_be_header = not any(map(_is_value, re.split(r"[\s,;|]+", header)))
    for index in comments:
        lines[index] = header if index == start - 1 and may_be_header else ""
    return list(comments.values())


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """The separator under which most of the file reads as numbers and dates."""
    shown = sample([line for line in lines if re.search(r"\d", line)])
    scores = {mark: _score(shown, mark) for mark in ";\t|,"}
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[best]:
        return _comma_or_space(lines, shown, decimal)
    # Spaces also occur inside cells, so they are the separator only when nothing else comes near.
    return best if scores[best] and 2 * scores[best] >= _score(shown, " ") else " "


def _score(lines: list[str], separator: str) -> int:
    """How many digits end up in numbers and dates, on the lines that a separator cuts."""
    rows = [_split([line], separator)[0].cells for line in lines]
    cells = (cell for row in rows if separator == " " or len(row) > 1 for cell in row)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if _is_value(cell))


def _comma_or_space(lines: list[str], shown: list[str], decimal: str | None) -> str:
    """Settle whether commas separate the columns, or are part of numbers that spaces separate."""
    # Each line has one vote, so that the digits of a title or a footnote cannot tip the balance.
    votes: Counter[str] = Counter()
    for line in shown:
        by_comma, by_space = _score([line], ","), _score([line], " ")
        if by_comma > by_space:
            votes[","] += 1
        elif by_comma == by_space > 0:
            votes["either"] += 1
        elif by_space and (by_comma or all(map(_is_value, _split_spaced(line)))):
            votes[" " if len(_split_spaced(line)) > 1 else "either"] += 1
    winner = max([",", "either", " "], key=votes.__getitem__)
    if winner != "either":
        return winner
    filled = [line for line in lines if line.strip()]
    start = next(i for i, line in enumerate(filled) if _score([line], ","))
    if start and "," in filled[start - 1]:
        return ","
    if decimal is None:
        raise ValueError(
            f"the comma in {filled[start].strip()!r} may be a decimal mark or separate two "
            'columns. Pass decimal="," for the first, or decimal="." for the second.'
        )
    return " " if decimal == "," else ","


def _split_spaced(line: str) -> list[str]:
    cells = (found[0] for found in _SPACED_CELL.finditer(line))
    return [tidy(cell[1:-1].replace('""', '"') if cell[0] == '"' else cell) for cell in cells]


def _split_aligned(lines: list[str]) -> list[Row]:
    """Split at spaces, but keep a name like "Adj Close" whole where wider gaps part the names."""
    rows = [Row(number, _split_spaced(line)) for number, line in enumerate(lines, 1)]
    for index, (row, following) in enumerate(itertools.pairwise(rows)):
        if len(row.cells) > len(following.cells) and not any(map(_is_value, row.cells)):
            names = re.split(r"\s{2,}", lines[index].strip())
            if len(names) == len(following.cells):
                rows[index] = Row(row.line, names)
    return rows


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        return _split_aligned(lines)
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_spans_data(cell, separator) for cell in cells):
                raise csv.Error
            rows.append(Row(start, [tidy(cell) for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start} opens a quotation that is never closed.") from error
    return rows


def _spans_data(cell: str, separator: str) -> bool:
    """Whether a quoted cell of several lines has swallowed rows of the table."""
    return any(
        separator in line and _is_value(tidy(line.split(separator)[0]))
        for line in cell.split("\n")[1:]
    )
