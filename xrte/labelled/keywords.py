"""The keyword arguments that estimates share, with their types."""

from collections.abc import Hashable, Sequence
from typing import TypedDict

import xarray as xr

from xrte.core.spec.defaults import Gaps
from xrte.core.spec.options import EstimatorKeywords, RowKeywords
from xrte.inputs.series import Series


class AxisKeywords(TypedDict, total=False):
    dim: Hashable | None
    where: xr.DataArray | None
    pool: Hashable | Sequence[Hashable] | None
    feature_dim: Hashable | None
    gaps: Gaps
    progress: bool | None


class EntropyKeywords(EstimatorKeywords, AxisKeywords, total=False):
    pass


class TransferKeywords(RowKeywords, AxisKeywords, total=False):
    condition: Series | Sequence[Series] | None


OF_SURROGATES = (
    *("null", "surrogates", "stop_after", "shift_period", "block_length"),
    *("confidence", "keep_surrogates"),
)
"""The keywords of a transfer that concern its surrogates."""

SEARCHED = "lag", "target_history", "source_history", "spacing"
"""The keywords of a transfer that a search for parents settles itself."""
