"""Does one market's return tell anything of another's on the next day?

The S&P 500, the NASDAQ Composite, the VIX and oil: a network, the tails against the centre, and
a rolling view. docs/finance.md reads the results.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sample_data import shipped

import xrte

# The file and the column of each market's daily price.
MARKETS = {
    "S&P 500": ("sp500.csv.gz", "Close"),
    "NASDAQ": ("nasdaq.csv.gz", "Close"),
    "VIX": ("vix.csv.gz", "vix"),
    "Oil": ("wti.csv.gz", "DCOILWTICO"),
}
MONTH, YEAR = 21, 252  # trading days
ALPHA = [0.5, 0.7, 1, 1.5, 2]


def load_returns(*markets: str) -> xr.Dataset:
    """Daily log returns, on the days when all of `markets` traded."""
    files = [MARKETS[market] for market in markets]
    prices = [xrte.read(shipped("arch", file))[column] for file, column in files]
    # Prices are aligned, and not returns, so that every market's return spans the same days.
    return xrte.log_returns(xr.Dataset(dict(zip(markets, xrte.align(*prices), strict=True))))


def scaled(returns: xr.Dataset) -> xr.Dataset:
    """Each return over the volatility of the month before it, which evens out turbulent spells."""
    return returns / np.sqrt((returns**2).rolling(time=MONTH).mean().shift(time=1))


def tested(results: dict[str, xr.Dataset], dim: str) -> xr.Dataset:
    """`results` along `dim`, with all their p-values tested as one family."""
    joined = xr.concat(results.values(), dim, data_vars="all", combine_attrs="drop_conflicts")
    joined = joined.assign_coords({dim: list(results)})
    return joined.assign(significant=xrte.significant(joined))


def network(returns: xr.Dataset, surrogates: int) -> xr.Dataset:
    result = xrte.network(returns, alpha=1, surrogates=surrogates, stop_after=10)
    return result.assign(significant=xrte.significant(result))


def orders(returns: xr.Dataset, surrogates: int) -> xr.Dataset:
    """The transfer from each other market to the S&P 500 against α, with and without scaling."""
    results = {}
    for name, data in {"raw returns": returns, "scaled by volatility": scaled(returns)}.items():
        sources = data.drop_vars("S&P 500").to_dataarray("market")
        # One k for every α, since k="auto" changes with α and would put steps in the curves.
        results[name] = xrte.transfer(
            sources, data["S&P 500"], alpha=ALPHA, k=20, surrogates=surrogates, stop_after=10
        )
    return tested(results, "returns")


def rolling(returns: xr.Dataset, step: int, surrogates: int) -> xr.Dataset:
    """The transfer each way between two markets, in windows of two years."""
    first, second = returns.data_vars
    results = {
        f"{source} → {target}": xrte.rolling_transfer(
            returns[source],
            returns[target],
            window=2 * YEAR,
            step=step,
            alpha=1,
            surrogates=surrogates,
            stop_after=10,
        )
        for source, target in [(first, second), (second, first)]
    }
    return tested(results, "link")


def draw_lines(ax: Axes, result: xr.Dataset, x: str, hue: str) -> None:
    ax.axhline(0, color="0.7", linewidth=0.8)
    for label in result[hue].values:
        one = result.sel({hue: label})
        (line,) = ax.plot(one[x], one.erte, label=label)
        found = one.erte.where(one.significant)
        ax.plot(one[x], found.where(one.reliable), "o", color=line.get_color())
        ax.plot(one[x], found.where(~one.reliable), "x", color=line.get_color())
    ax.set_ylabel("ERTE (bit)")


def explain_marks(figure: Figure, result: xr.Dataset) -> None:
    note = "Nothing is significant at a false-discovery rate of 5%"
    if result.significant.any():
        note = "Dots: significant at a false-discovery rate of 5%. Crosses: also unreliable"
    figure.supxlabel(note, fontsize="small")


def draw_network(result: xr.Dataset) -> Figure:
    figure = Figure(figsize=(6.4, 5), layout="constrained")
    ax = xrte.plot(result, "matrix", ax=figure.subplots())
    ax.set_title(
        f"{int(result.significant.sum())} of {int(result.erte.count())} links are significant"
    )
    return figure


def draw_orders(result: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots(1, result.market.size, sharey=True)
    for ax, market in zip(axes, result.market.values, strict=True):
        draw_lines(ax, result.sel(market=market), "alpha", "returns")
        ax.set(title=f"{market} → S&P 500", xlabel="Rényi order α")
        ax.set_xticks([0.5, 1, 2], ["0.5\ntails", "1\nShannon", "2\ncentre"])
        ax.label_outer()
    axes[-1].legend(frameon=False)
    explain_marks(figure, result)
    return figure


def draw_rolling(result: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    ax = figure.subplots()
    draw_lines(ax, result, "time", "link")
    ax.set(title="Two-year windows, α = 1", xlabel="End of the window")
    ax.legend(frameon=False)
    explain_marks(figure, result)
    return figure


def describe(name: str, result: xr.Dataset) -> str:
    table = result[["erte", "p_value", "reliable", "significant"]].reset_coords(drop=True)
    estimates = table.to_dataframe().dropna()
    found = estimates[estimates.significant].drop(columns="significant")
    headline = f"{name}: {len(found)} of {len(estimates)} estimates are significant."
    return headline if found.empty else f"{headline}\n{found.round(4)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="the figures' folder")
    parser.add_argument("--small", action="store_true", help="use little data, to run in seconds")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    # The VIX file covers only five years, so the rolling view leaves it out and has twenty.
    four, two = load_returns(*MARKETS), load_returns("S&P 500", "Oil")
    if arguments.small:
        four, two = four.tail(time=YEAR), two.tail(time=3 * YEAR)
    # Enough for a single link to pass on its own in the largest family, of 72 tests.
    surrogates = 239 if arguments.small else 1499
    for name, result, draw in [
        ("network", network(four, surrogates), draw_network),
        ("orders", orders(four, surrogates), draw_orders),
        ("rolling", rolling(two, YEAR // 2, surrogates), draw_rolling),
    ]:
        image = arguments.output / f"markets_{name}.png"
        draw(result).savefig(image, dpi=110)
        print(describe(name.capitalize(), result), f"Figure: {image}\n", sep="\n")


if __name__ == "__main__":
    main()
