"""Printing where the encoding has no α or arrow, as on Windows and in batch jobs."""

import codecs
import re
import sys
import unicodedata

PLAIN = "xrte-plain"
"""The name of an error handler for encoding, which spells what is lacking in ASCII."""

_SPELLINGS = {
    **{"α": "alpha", "σ": "sigma", "→": "->", "←": "<-", "↔": "<->", "≥": ">=", "≤": "<="},
    **{"–": "-", "−": "-", "—": "-", "×": "x", "±": "+-", "≈": "~", "·": "-", "°": ""},
}


def printable(text: str) -> str:
    """`text` as standard output can print it. What its encoding has stays as it is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "α".encode(encoding, "ignore"):  # Spelled out, it would shift a table's heading.
        text = re.sub(r"(^|  )α(?=  )", r"\1a", text, flags=re.MULTILINE)
    return text.encode(encoding, PLAIN).decode(encoding)


class Text(str):
    """Text that prints on any console, and that a notebook or a REPL shows as `print` does."""

    __slots__ = ()

    def __str__(self) -> str:
        return printable(self)

    __repr__ = __str__


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character)
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    # An escape rather than a question mark, so that names in other scripts stay distinct.
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character, bare if bare.isascii() else escaped)


codecs.register_error(PLAIN, _spell)
