"""Does one market's return tell anything of another's on the next day?

The S&P 500, the NASDAQ Composite, the VIX and oil: a network, the tails against the centre, and
a rolling view. docs/finance.md reads the results.
"""

import argparse
from pathlib import Path

import xarray as xr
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
YEAR = 252  # trading days
ALPHA = [0.5, 0.7, 1, 1.5, 2]
TEST = {"surrogates": 99, "keep_surrogates": True}


def load_returns(*markets: str) -> xr.Dataset:
    """Daily log returns, on the days when all of `markets` traded."""
    files = [MARKETS[market] for market in markets]
    prices = [xrte.read(shipped("arch", file))[column] for file, column in files]
    # Prices are aligned, and not returns, so that every market's return spans the same days.
    return xrte.log_returns(xr.Dataset(dict(zip(markets, xrte.align(*prices), strict=True))))


def orders(returns: xr.Dataset) -> xr.Dataset:
    """The transfer from the NASDAQ to the S&P 500 against α, under two nulls."""
    results = [
        returns.rte.transfer("NASDAQ", "S&P 500", alpha=ALPHA, null=null, confidence=0.95, **TEST)
        for null in ("local", "sign")
    ]
    joined = xr.concat(results, "against", data_vars="all", combine_attrs="drop_conflicts")
    return joined.assign_coords(
        against=["Against no link", "Against shared volatility"]
    ).assign_attrs(null="local or sign")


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
    windows = {"window": 2 * YEAR, "step": YEAR // 2, "alpha": 1, "confidence": 0.95}
    results = {
        "network": xrte.network(four, alpha=1, **TEST),
        "orders": orders(four),
        "rolling": two.rte.rolling_transfer("S&P 500", "Oil", **windows, **TEST),
    }
    for name, result in results.items():
        figure = Figure(figsize=(7.5, 4.6), layout="constrained")
        xrte.plot(result, ax=figure.subplots())
        image = arguments.output / f"markets_{name}.png"
        figure.savefig(image, dpi=110)
        print(xrte.summary(result), f"Figure: {image}\n", sep="\n")


if __name__ == "__main__":
    main()
