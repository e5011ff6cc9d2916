"""Does today's return of the S&P 500 tell anything of tomorrow's volatility?

The shape of the link, and its strength through twenty years. docs/finance.md reads the results.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sample_data import shipped

import xrte

YEAR = 252  # trading days
PAIR = "return (%)", "log range"


def load() -> pd.DataFrame:
    prices = pd.read_csv(shipped("arch", "sp500.csv.gz"), index_col="Date", parse_dates=True)
    returns, ranges = prices.rte.log_returns().Close, np.log(prices.High / prices.Low)
    return pd.DataFrame(dict(zip(PAIR, [100 * returns, np.log(ranges)], strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="the figure's folder")
    parser.add_argument("--small", action="store_true", help="use little data, to run in seconds")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    days = load().tail(3 * YEAR) if arguments.small else load()
    response = days.rte.response(*PAIR)
    windows = days.rte.rolling_transfer(*PAIR, window=2 * YEAR, step=YEAR // 2, alpha=1)
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    xrte.plot(response, ax=left)
    xrte.plot(windows, ax=right, variable="partial_correlation")
    image = arguments.output / "markets.png"
    figure.savefig(image, dpi=120)
    print(xrte.summary(response), f"Figure: {image}", sep="\n")


if __name__ == "__main__":
    main()
