"""The block models on labelled series, with no setting tuned to a series.

    bash bench/run model_labels DATA [classics | skab | tssb]...

DATA/skab and DATA/tssb hold a CSV file per series and labels.json. DATA/classics holds the series
that CLASSICS names, each with a column y.
"""

from __future__ import annotations

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import exactseg
from exactseg.metrics import covering
from exactseg.models import MeanVariance, Normal, Variance
from measuring import print_header, print_row

SETS = {"skab": MeanVariance(rho=None), "tssb": MeanVariance(lags=12)}
CLASSICS = [  # the file, the model, and the published changes
    ("djia", Variance(), [89]),
    ("djia", MeanVariance(), [89]),
    ("cet", Normal(degree=(0, 1)), [41, 80, 329]),
    ("realint", MeanVariance(), [24, 47, 79]),
]


def classics(folder: Path) -> None:
    print_header("Series", "Model", "Published", "Found")
    for name, model, published in CLASSICS:
        found = exactseg.fit(pd.read_csv(folder / f"{name}.csv")["y"], model=model).map
        print_row([name, type(model).__name__, published, found.changepoints.tolist()])


def labelled(folder: Path) -> None:
    print_header("Series", "Points", "Labelled", "Found", "Covering", "With no change")
    scores = []
    for name, truth in json.loads((folder / "labels.json").read_text("utf-8")).items():
        y = pd.read_csv(folder / f"{name}.csv")
        found = exactseg.fit(y, model=SETS[folder.name], threads=1).map.changepoints
        scores.append([covering([truth], each, len(y)) for each in (found, [])])
        print_row([name, len(y), len(truth), len(found), *np.round(scores[-1], 3)])
    print_row([f"Mean of {folder.name}", "", "", "", *np.mean(scores, axis=0).round(3)])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    for part in sys.argv[2:] or ["classics", *SETS]:
        (labelled if part in SETS else classics)(Path(sys.argv[1]) / part)
