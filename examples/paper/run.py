"""Reproduce the table and the figures of Tabachová et al., arXiv:2601.01497.

Everything goes to OUTPUT/SIZE. Estimates are kept in its "results" folder, so a second run only
draws. At full size the exit status is 1 unless the table agrees with the published one.
"""

import argparse
import sys
from pathlib import Path

import figures_entropy
import figures_process_1b
import figures_processes
import table
from experiments import Experiments
from protocol import FULL, SIZES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="quick")
    parser.add_argument("--output", type=Path, default=Path("output/paper"))
    arguments = parser.parse_args()
    size, folder = SIZES[arguments.size], arguments.output / arguments.size
    experiments = Experiments(size, folder / "results")

    cells = table.compare(experiments)
    cells.round(2).to_csv(folder / "rea.csv")
    (folder / "rea.md").write_text(table.markdown(cells), encoding="utf-8")
    for module in (figures_entropy, figures_processes, figures_process_1b):
        for name, figure in module.figures(experiments):
            figure.savefig(folder / f"{name}.png", dpi=110)

    differences = cells.difference.abs()
    agreeing = (differences <= table.TOLERANCE).sum()
    print(f"The table and the figures are in {folder}.")
    print(
        f"{agreeing} of {len(cells)} cells are within {table.TOLERANCE} points of the paper's. "
        f"The largest difference is {differences.max():.2f}."
    )
    if size != FULL:
        print("Only --size full follows the paper's protocol, and is expected to agree.")
    return int(size == FULL and agreeing < len(cells))


if __name__ == "__main__":
    sys.exit(main())
