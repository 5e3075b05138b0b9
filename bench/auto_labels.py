"""`model="auto"` on real series, beside people's labels and published answers.

DATA holds the folders tcpd, skab, classics, copy_number and gaze, and well_log_4050.csv.
"""

import json
import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import ruptures

import exactseg
from exactseg.metrics import covering, f1
from gaze_labels import SACCADE
from measuring import print_header, print_row
from tcpd import UNSCORED

# Hsu (1979); Bai and Perron (2003); Harvey and Durbin (1986); Shi et al. (2022); Cahill et al.
# (2015); Bacon and Watts (1971).
PUBLISHED = {
    "djia": [89],
    "realint": [24, 47, 79],
    "uk_driver_deaths": [58, 169],
    "cet": [41, 80, 329],
    "global_temp": [62, 90, 120],
    "stagnant": [13],
}
Labelled = Iterator[tuple[pd.DataFrame, list[list[int]]]]


def tcpd(folder: Path) -> Labelled:
    for name, labels in pd.read_csv(folder / "annotations.csv").groupby("series"):
        if name not in UNSCORED:
            y = pd.read_csv(folder / f"{name}.csv").drop(columns=["index", "time"], errors="ignore")
            yield y, [own.dropna().tolist() for _, own in labels.groupby("annotator")["index"]]


def skab(folder: Path) -> Labelled:
    for name, labels in json.loads((folder / "labels.json").read_text()).items():
        yield pd.read_csv(folder / f"{name}.csv"), [labels]


def classics(folder: Path) -> Labelled:
    for name, labels in PUBLISHED.items():
        yield pd.read_csv(folder / f"{name}.csv")[["y"]], [labels]


def gaze(folder: Path) -> Labelled:
    """The labelled changes are the starts and ends of saccades."""
    for file in sorted(folder.glob("*.csv")):
        table = pd.read_csv(file)
        moves = (table[column] == SACCADE for column in ("label_MN", "label_RA"))
        yield table[["x_deg", "y_deg"]], [(np.flatnonzero(np.diff(m)) + 1).tolist() for m in moves]


def changes(y: Any, x: Any = None, **settings: Any) -> np.ndarray:
    return exactseg.fit(y, x, progress=False, **settings).map.changepoints


def with_pelt(y: pd.DataFrame) -> np.ndarray:
    """On standardised y, with Schwarz's penalty."""
    values = ((y - y.mean()) / y.std()).ffill().bfill().to_numpy()
    penalty = (y.shape[1] + 1) * math.log(len(y))
    return np.array(ruptures.KernelCPD("linear", min_size=2).fit(values).predict(pen=penalty)[:-1])


def scores(series: Labelled) -> list[str]:
    results = []
    for y, truth in series:
        found = changes(y, model="auto"), changes(y, degree="auto"), changes(y), with_pelt(y)
        inner = [each[each < len(y) - 1] for each in found]  # as in the published scores
        results.append([(covering(truth, each, len(y)), f1(truth, each)) for each in inner])
    return [f"{cover:.3f} / {score:.3f}" for cover, score in np.mean(results, axis=0)]


def copy_number(folder: Path) -> None:
    for line in ("GM05296", "GM13330"):
        clones = pd.read_csv(folder / f"coriell_{line}.csv").sort_values(
            "position_kb", kind="stable"
        )
        found = {
            chromosome: len(changes(rows[line], rows["position_kb"], model="auto"))
            for chromosome, rows in clones.groupby("chromosome")
        }
        print(f"{line}, changes by chromosome:", {k: count for k, count in found.items() if count})
    probes = pd.read_csv(folder / "neuroblastoma.csv")
    labels = pd.read_csv(folder / "neuroblastoma_labels.csv")
    places = probes["position"].to_numpy()[changes(probes["logratio"], model="auto")]
    inside = np.searchsorted(places, labels["max"]) - np.searchsorted(places, labels["min"])
    print(f"Neuroblastoma: {len(places)} changes. Found and labelled in each region:")
    print(list(zip(inside.tolist(), labels["annotation"], strict=True)))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    print_header("Covering / F1", 'model="auto"', 'degree="auto"', "Default", "PELT")
    for read in (tcpd, classics, skab, gaze):
        print_row([read.__name__, *scores(read(folder / read.__name__))])
    log = pd.read_csv(folder / "well_log_4050.csv")["value"]
    post = exactseg.fit(log, model="auto", progress=False)
    print(
        f"\nWell log: {post.map.n_blocks - 1} changes and {len(post.outliers)} outliers under "
        f"{post.model}. The default finds {len(changes(log))} changes."
    )
    copy_number(folder / "copy_number")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
