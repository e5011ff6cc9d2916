"""Linear Gaussian processes and their stationary covariances."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xrte.core.types import Floats
from xrte.labelled.arguments import cholesky, finite_array

# A series, by name, and how many steps before the target value it is read.
Column = tuple[str, int]

# A computed root this close to the unit circle cannot be told from one that lies on it.
_LARGEST_ROOT = 1 - 1e-7
# Entropies from a correlation matrix with no eigenvalue below this keep about six decimals.
_SMALLEST_EIGENVALUE = 1e-8


class VAR:
    """A stable linear Gaussian process: a vector autoregression of order p.

    With normal noise e that is independent from step to step::

        x[t] = coefficients[0] @ x[t-1] + ... + coefficients[p-1] @ x[t-p] + e[t]

    Parameters
    ----------
    names : list of str
        The names of the m series.
    coefficients : (p, m, m) or (m, m) array
        ``coefficients[k][i][j]`` is the effect of series j on series i, k + 1 steps later.
        A single matrix means p = 1.
    noise_covariance : (m, m) array, optional
        The covariance of e: symmetric and positive definite. By default the identity.

    Raises
    ------
    ValueError
        If the process is unstable, or so nearly deterministic that rounding error would
        decide its entropies.

    Examples
    --------
    x drives y after two steps:

    >>> from xrte import exact
    >>> process = exact.VAR(["x", "y"], [[[0, 0], [0, 0.5]], [[0, 0], [1, 0]]])
    >>> exact.transfer(process, "x", "y", lag=[1, 2], alpha=1)["rte"].values.round(3)
    array([0. , 0.5])
    """

    def __init__(
        self,
        names: Sequence[str],
        coefficients: ArrayLike,
        noise_covariance: ArrayLike | None = None,
    ) -> None:
        self._names = _checked_names(names)
        m = len(self._names)
        matrices = finite_array("coefficients", coefficients)
        if matrices.ndim not in (2, 3) or matrices.shape[-2:] != (m, m) or not matrices.size:
            raise ValueError(
                f"coefficients has shape {matrices.shape}, but there are {m} names. "
                f"Pass a {m} × {m} matrix, or a list of them with one for each lag."
            )
        noise = np.eye(m)
        if noise_covariance is not None:
            noise = cholesky("noise_covariance", noise_covariance)
        if len(noise) != m:
            raise ValueError(
                f"noise_covariance has shape {noise.shape}, but there are {m} names. "
                f"Pass a {m} × {m} matrix."
            )
        # The state is the last p values of x, which makes the process one of first order.
        self._transition = np.eye(matrices.size // m, k=-m)
        self._transition[:m] = np.hstack(list(matrices.reshape(-1, m, m)))
        root = np.abs(np.linalg.eigvals(self._transition)).max()
        if root > _LARGEST_ROOT:
            raise ValueError(
                f"The process is not stable: its largest root has modulus {root:.8g}, so it has "
                "no stationary distribution. Weaken the coefficients until that is below 1."
            )
        self._state = _stationary_covariance(self._transition, noise)
        resolved(self._state)

    def __repr__(self) -> str:
        order = len(self._transition) // len(self._names)
        return f"<VAR({order}) of {', '.join(self._names)}>"

    def _covariance(self, columns: Sequence[Column]) -> Floats:
        """The covariance matrix of these columns in the stationary state."""
        for name, _ in columns:
            if name not in self._names:
                raise ValueError(
                    f"{name!r} is not a series of this process. Choose from {list(self._names)}."
                )
        series = np.array([self._names.index(name) for name, _ in columns])
        back = np.array([steps for _, steps in columns])
        ahead = back - back[:, None]
        result = np.empty(ahead.shape)
        for gap in np.unique(np.abs(ahead)):
            later, earlier = np.nonzero(ahead == gap)
            lagged = np.linalg.matrix_power(self._transition, gap) @ self._state
            result[later, earlier] = result[earlier, later] = lagged[series[later], series[earlier]]
        return result


def resolved(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations, if float64 resolves every direction among them."""
    if (np.diag(covariance) > 0).all():
        spread = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(spread, spread)
        if np.linalg.eigvalsh(correlation)[0] > _SMALLEST_EIGENVALUE:
            return spread, correlation
    raise ValueError(
        "Some values of the process are all but determined by others, so rounding error would "
        "decide the result. Give it more noise, or a shorter memory."
    )


def _checked_names(names: Sequence[str]) -> tuple[str, ...]:
    listed = tuple(names) if np.ndim(names) == 1 else ()
    if not listed or not all(isinstance(name, str) for name in listed):
        raise ValueError(f'names must be a list of strings such as ["x", "y"], but is {names!r}.')
    if len(set(listed)) < len(listed):
        raise ValueError(f"names={names!r} repeats a name. Give each series its own.")
    return tuple(map(str, listed))


def _stationary_covariance(transition: Floats, noise: Floats) -> Floats:
    """The solution P of P = F P Fᵀ + Q, for the transition F and Q = noise noiseᵀ, padded."""
    from scipy.linalg import matrix_balance, solve_discrete_lyapunov

    # Balancing makes the accuracy independent of the units of the series.
    balanced, (units, _) = matrix_balance(transition, permute=False, separate=True)
    shocks = np.pad(noise, ((0, len(transition) - len(noise)), (0, 0))) / units[:, None]
    forcing = shocks @ shocks.T
    state = solve_discrete_lyapunov(balanced, forcing)
    # SciPy's solver for larger systems loses digits to roots near -1. Refining wins them back.
    for _ in range(2):
        state += solve_discrete_lyapunov(balanced, balanced @ state @ balanced.T + forcing - state)
    return np.asarray((state + state.T) / 2 * np.outer(units, units))
