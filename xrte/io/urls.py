"""The paths behind ``file://`` URLs, which xarray and fsspec take wherever they take a path."""

import os
import re
from urllib.request import url2pathname

_LOCAL = re.compile(r"(?:file|local):(?://(?:localhost(?=/))?)?", re.IGNORECASE)


def local_path(name: str | os.PathLike[str]) -> str:
    """`name`, or the path in it if it is the URL of a file on this machine."""
    name = os.fspath(name)
    if not (scheme := _LOCAL.match(name)) or os.path.lexists(name):
        return name
    # fsspec takes the rest as it stands, where the standard escapes spaces and the like.
    literal = name[scheme.end() :]
    return literal if os.path.lexists(literal) else url2pathname(literal.partition("#")[0])
