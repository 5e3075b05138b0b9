"""Why two figures for Model 1 differ from the paper's: the Hausdorff distance, and the knots.

The first 100 replications are those of paper_study.py.
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import exactseg
from paper_study import LAMS, STRUCTURE_COLUMNS, Replication, Table, exact, sampled
from paper_study import structure_scores as scores_of_the_study

COLUMNS = (*STRUCTURE_COLUMNS[:4], "Hausdorff, sum", "Hausdorff, larger", "Blocks")
LEAST_JUMPS = (0.0, 0.05, 0.1, 0.15)
PENALTY_FACTORS = (2, 5)
Rows = Iterator[tuple[str, NDArray[np.intp]]]


def scores(truth: NDArray[np.intp], found: NDArray[np.intp]) -> list[float]:
    *others, blocks = scores_of_the_study(truth, found)
    distances = np.abs(np.subtract.outer(truth, found))
    return [*others, max(distances.min(axis=0).max(), distances.min(axis=1).max()), blocks]


def partitions(case: Replication) -> Rows:
    """Nearly all published runs have the true number of blocks, so only such chains compare."""
    yield "Exact, lam 0.5", exact(case, 0.5).find_changepoints()
    for lam in LAMS:
        found = sampled(case, "paper", lam).find_changepoints()
        if len(found) == len(case.truth.changepoints):
            yield f'Chain, `"paper"`, lam {lam:g}', found


def knots(case: Replication) -> Rows:
    trend = exactseg.trend_filter(case.truth.y, penalty="1se", progress=False)
    jumps = np.abs(np.diff(trend.fitted))[trend.knots - 1]
    for least in LEAST_JUMPS:
        yield f"Jumps above {least:g}", trend.knots[jumps > least]
    for factor in PENALTY_FACTORS:
        smoother = exactseg.trend_filter(case.truth.y, penalty=factor * trend.penalty)
        yield f"Every jump, {factor} times the penalty", smoother.knots


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    replications = parser.parse_args().replications
    warnings.simplefilter("ignore", UserWarning)  # advice on the model, which is fixed here
    tables = {partitions: Table("The MAP"), knots: Table("The trend filter at one standard error")}
    for number in tqdm(range(replications)):
        case = Replication(1, number, 0)
        for rows, table in tables.items():
            for name, found in rows(case):
                values = scores(case.truth.changepoints, found)
                for column, value in zip(COLUMNS, values, strict=True):
                    table.add(name, column, value)
    heading = f"Means of {replications} replications, with standard errors."
    print(heading, *tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
