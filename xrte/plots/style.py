"""Colours that readers with any common colour blindness can tell apart."""

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex

# Okabe and Ito's palette, without the yellow that vanishes on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MAX_COLOURS = 12
DASHES = ("-", "--", ":", "-.")
NO_ESTIMATE = "0.62"
GUIDE = "0.45"

# Zero is no special value for these. For the rest it means no transfer.
_UNSIGNED = ("entropy", "conditional_entropy", "p_value", "n_samples", "n_surrogates")


def colours(count: int, taken: int = 0) -> list[str]:
    """`count` colours, to follow the `taken` ones that are on the axes already."""
    if count + taken <= len(PALETTE):
        return list(PALETTE[taken : taken + count])
    ramp = mpl.colormaps["plasma" if taken else "viridis"]
    return [to_hex(ramp(float(share))) for share in np.linspace(0, 0.9, count)]


def is_signed(values: xr.DataArray) -> bool:
    return values.name not in _UNSIGNED


def scale(values: xr.DataArray) -> ScalarMappable:
    """A colour scale that holds all the values, and is centred on 0 if that means something."""
    finite = values.values[np.isfinite(values.values)]
    if is_signed(values):
        reach = float(np.abs(finite).max(initial=0)) or 1.0
        return ScalarMappable(Normalize(-reach, reach), "RdBu_r")
    low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
    margin = 0.5 * (low == high)
    return ScalarMappable(Normalize(low - margin, high + margin), "viridis")
