"""The progress bar of long computations."""

import sys
from typing import Any

from xrte.core import checks

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


def progress_bar(total: float, wanted: bool | None, done: float = 0) -> Any:
    """A bar on standard error. Left to itself, it appears after a second, where someone watches."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    shown = watched if wanted is None else checks.flag("progress", wanted)
    return tqdm(
        total=total,
        initial=done,
        desc="xrte",
        bar_format=_FORMAT,
        disable=not shown,
        delay=0 if wanted else 1,
        smoothing=0.05,
    )
