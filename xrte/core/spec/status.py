"""Flags that say why a cell has no result, or why its result is suspect.

The values are stored in users' files, so a flag never changes its value or its name.
"""

from enum import IntFlag


class Status(IntFlag):
    """The bits of a result's ``status``, by name.

    Examples
    --------
    >>> import xrte
    >>> xrte.Status(2304).name
    'TIES|SEASONAL_CYCLE'
    >>> result = xrte.processes.linear(n=500).rte.transfer("A", "B", alpha=1, surrogates=9)
    >>> bool(result.status & xrte.Status.RANDOM_WALK)
    False
    """

    NO_DATA = 1
    TOO_FEW_ROWS = 2
    CONSTANT = 4
    SOURCE_IS_TARGET = 8
    DEGENERATE = 16
    FILL_VALUE = 32
    STAMPS_MISMATCH = 64
    NOT_COMPUTED = 128
    TIES = 256
    POINT_MASS = 512
    INFINITE_VALUES = 1024
    SEASONAL_CYCLE = 2048
    RANDOM_WALK = 4096
    HIGH_DIMENSION = 8192
    STALE_VALUES = 16384
    TREND = 32768
    VOLATILITY = 65536
    OUTLIERS = 131072
    SHORT_HISTORY = 262144


OK = Status(0)
ANY = ~OK
FATAL = Status(255)
"""The flags that explain a NaN. The others cast doubt on a number."""
EXPECTED = Status.NO_DATA | Status.SOURCE_IS_TARGET
"""Land and the diagonal of a network are NaN as a matter of course, and need no warning."""
NOTES = Status.VOLATILITY
"""Not a fault, but a possible cause of a link, which a summary names if it finds one."""

ADVICE = {
    Status.NO_DATA: "a series has no valid value",
    Status.TOO_FEW_ROWS: "too few complete rows are left; lower k, theiler or the histories",
    Status.CONSTANT: "a series is constant",
    Status.SOURCE_IS_TARGET: "the source is the target",
    Status.DEGENERATE: (
        "a series is an exact linear function of the others, or points coincide; "
        'drop the redundant series, or use ties="dither"'
    ),
    Status.FILL_VALUE: "a series holds what looks like a missing-value code; mask it with .where()",
    Status.STAMPS_MISMATCH: (
        "the series are never valid on consecutive common steps; match their stamps with xrte.align"
    ),
    Status.NOT_COMPUTED: "the run that writes this store has not finished; call write again",
    Status.TIES: (
        "ties were kept, lie on no single grid, or leave only a few values; "
        'compare with estimator="binned"'
    ),
    Status.STALE_VALUES: (
        "a series often repeats its last value, as filled or oversampled data does; "
        "keep only the steps at which it is updated"
    ),
    Status.POINT_MASS: (
        'one value is very common, as dry days or zero returns are; ties="dither" spreads it out, '
        "which leaves the transfer at alpha=1 as it is; at other orders compare with "
        'estimator="binned"'
    ),
    Status.OUTLIERS: (
        "a few values hold most of a series' variance, which can hide a link or distort it; mask "
        "them with .where() if they are errors, or use alpha >= 1 with the default estimator"
    ),
    Status.INFINITE_VALUES: "infinite values were treated as missing",
    Status.SEASONAL_CYCLE: (
        "source and target both follow a strong annual or daily cycle, which inflates rte; "
        "remove it with xrte.anomalies"
    ),
    Status.TREND: (
        "source and target both have a trend, which can pass for a link; "
        "remove it with xrte.anomalies(trend=True)"
    ),
    Status.VOLATILITY: (
        "source and target both have volatility clustering, and shared volatility may explain a "
        'link; null="sign" tests whether there is more'
    ),
    Status.SHORT_HISTORY: (
        "the source stands in for older values of the target, which inflates erte but not the link "
        'test; pass target_history="auto", or a longer one'
    ),
    Status.RANDOM_WALK: (
        "a series looks like a random walk; use xrte.log_returns or differences, not levels "
        "(or xrte.anomalies, if its slow swing is the seasons)"
    ),
    Status.HIGH_DIMENSION: (
        "there are too few rows for this many dimensions or symbols; "
        "use shorter histories, fewer conditions or xrte.pca"
    ),
}


class Violation(IntFlag):
    """The bits of a result's ``violations``: the reliability conditions that fail."""

    NEGATIVE_ENTROPY = 1
    NEGATIVE_CONDITIONAL_ENTROPY = 2
    NEGATIVE_SHANNON_TRANSFER = 4


class BadCell(Exception):
    """Raised while a cell is prepared, to give it NaN and a status."""

    def __init__(self, status: Status, n_samples: int = 0) -> None:
        super().__init__(status, n_samples)
        self.status = status
        self.n_samples = n_samples
