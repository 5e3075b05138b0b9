"""The paper's simulation study, as Markdown tables.

Replication r of Model k has the seed [k, r], whichever rows are asked for.
"""

import argparse
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import exactseg
from exactseg import datasets
from exactseg.metrics import hamming, hausdorff

MODELS = (1, 2, 3, 4, 5, 6)
STRUCTURE_MODELS = (1, 2)
SMOOTH_MODELS = (5, 6)
SMOOTH_DEGREES = (1, 2, 3)
LAMS = (1.0, 0.5, 0.2)
BURN_IN = KEPT_STEPS = 50_000
THIN = 100  # the mean takes one signal from this many steps
STRUCTURE_COLUMNS = ("P(equal)", "P(covers)", "P(nested)", "Hamming", "Hausdorff", "Blocks")


@dataclass
class Replication:
    model: int
    number: int
    degree: int

    @cached_property
    def truth(self) -> datasets.Simulation:
        return datasets.paper_model(self.model, rng=[self.model, self.number])

    @cached_property
    def trend(self) -> exactseg.TrendFit:
        return exactseg.trend_filter(self.truth.y, degree=self.degree, progress=False)

    @property
    def plug_in_sigma(self) -> float:
        """What sigma="trend_filter" gives, from one cross-validation for all rows."""
        return float(np.sqrt(np.mean((self.truth.y - self.trend.fitted) ** 2)))

    def settings(self, lam: float) -> dict[str, Any]:
        return {"degree": self.degree, "sigma": self.plug_in_sigma, "lam": lam, "v": 1.0}

    def fit(self, **settings: Any) -> exactseg.Posterior:
        return exactseg.fit(self.truth.y, threads=1, progress=False, **settings)


class Estimate(NamedTuple):
    signal: NDArray[np.float64]
    find_changepoints: Callable[[], NDArray[np.intp]]  # only two models ask for them


def summarised(post: exactseg.Posterior) -> Estimate:
    return Estimate(post.mean, lambda: post.map.changepoints)


def exact(case: Replication, lam: float) -> Estimate:
    return summarised(case.fit(**case.settings(lam)))


def exact_with_true_sigma(case: Replication) -> Estimate:
    return summarised(case.fit(degree=case.degree, sigma=case.truth.sigma, lam=0.5, v=1.0))


def defaults(case: Replication) -> Estimate:
    return summarised(case.fit(degree=case.degree))


def automatic_degree(case: Replication) -> Estimate:
    return summarised(case.fit(degree="auto"))


def trend_filtering(case: Replication) -> Estimate:
    """As in the paper, the knots come from the one-standard-error rule."""
    smoother = partial(exactseg.trend_filter, case.truth.y, degree=case.degree, penalty="1se")
    return Estimate(case.trend.fitted, lambda: smoother(progress=False).knots)


def sampled(case: Replication, proposal: str, lam: float) -> Estimate:
    """One chain of the paper's length. As there, the MAP is the best partition that it visits."""

    def chain(thin: int) -> exactseg.Draws:
        settings = case.settings(lam) | {"proposal": proposal, "progress": False}
        return exactseg.metropolis_hastings(
            case.truth.y,
            burn_in=BURN_IN,
            draws=KEPT_STEPS // thin,
            thin=thin,
            chains=1,
            rng=[case.model, case.number, 1],
            **settings,
        )

    def best_visited() -> NDArray[np.intp]:
        visited = {each.tobytes(): each for each in chain(1).changepoints}
        return max(visited.values(), key=case.fit(**case.settings(lam)).log_prob)

    return Estimate(chain(THIN).signals.mean(axis=0), best_visited)


ROWS: dict[str, dict[str, Callable[[Replication], Estimate]]] = {
    "exact": {
        **{f"Exact, lam {lam:g}": partial(exact, lam=lam) for lam in LAMS},
        "Exact, lam 0.5, true sigma": exact_with_true_sigma,
    },
    "default": {"Defaults": defaults, 'Defaults, `degree="auto"`': automatic_degree},
    "sampler": {
        f'Chain, `"{proposal}"`': partial(sampled, proposal=proposal, lam=0.5)
        for proposal in ("birth_death_shift", "birth_death", "paper")
    },
    "trend": {"Trend filtering": trend_filtering},
}
ROWS_AT_EVERY_DEGREE = ("Exact, lam 0.5", "Trend filtering")


def structure_scores(truth: NDArray[np.intp], found: NDArray[np.intp]) -> list[float]:
    covers, is_nested = set(found) >= set(truth), set(found) <= set(truth)
    distances = [hamming(truth, found), hausdorff(truth, found)]
    return [covers and is_nested, covers, is_nested, *distances, len(found) + 1]


class Table:
    """Collects a value per replication in each cell."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.cells: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))

    def add(self, row: str, column: str, value: float) -> None:
        self.cells[row][column].append(value)

    def __str__(self) -> str:
        columns = list(next(iter(self.cells.values())))
        lines = [["Method", *columns], ["---", *["---:"] * len(columns)]]
        for row, cells in self.cells.items():
            lines.append([row, *(mean_and_error(cells[column]) for column in columns)])
        return f"{self.title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def mean_and_error(values: list[float]) -> str:
    if not np.isfinite(values).all():
        return f"infinite in {np.isinf(values).sum()} runs"
    return f"{np.mean(values):.2f} ({np.std(values, ddof=1) / math.sqrt(len(values)):.2f})"


def run(groups: Sequence[str], models: Sequence[int], replications: int) -> list[Table]:
    rows = {name: method for group in groups for name, method in ROWS[group].items()}
    errors = Table("Squared error")
    by_degree = Table("Squared error on the smooth models, by degree")
    structure = {k: Table(f"Structure recovery, {label(k)}") for k in STRUCTURE_MODELS}
    for number, k in tqdm([(number, k) for number in range(replications) for k in models]):
        usual = datasets.paper_model(k).degree
        for degree in SMOOTH_DEGREES if k in SMOOTH_MODELS else (usual,):
            case = Replication(k, number, degree)
            for name, method in rows.items():
                if degree != usual and name not in ROWS_AT_EVERY_DEGREE:
                    continue
                estimate = method(case)
                error = float(np.sum((estimate.signal - case.truth.signal) ** 2))
                if degree == usual:
                    errors.add(name, label(k), error)
                if k in SMOOTH_MODELS and name in ROWS_AT_EVERY_DEGREE:
                    by_degree.add(f"{name}, Model {k}", f"Degree {degree}", error)
                if k in STRUCTURE_MODELS:
                    scores = structure_scores(case.truth.changepoints, estimate.find_changepoints())
                    for column, score in zip(STRUCTURE_COLUMNS, scores, strict=True):
                        structure[k].add(name, column, score)
    return [table for table in (errors, by_degree, *structure.values()) if table.cells]


def label(k: int) -> str:
    return f"Stand-in {k}" if datasets.paper_model(k).is_stand_in else f"Model {k}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 replications instead of 100")
    parser.add_argument("--rows", nargs="+", choices=list(ROWS), default=list(ROWS))
    parser.add_argument("--models", nargs="+", type=int, choices=MODELS, default=MODELS)
    arguments = parser.parse_args()
    replications = 3 if arguments.quick else 100
    warnings.simplefilter("ignore", UserWarning)  # advice on the model, which is fixed here
    tables = run(arguments.rows, sorted(set(arguments.models)), replications)
    print(f"Means of {replications} replications, with standard errors.", *tables, sep="\n\n")


if __name__ == "__main__":
    main()
