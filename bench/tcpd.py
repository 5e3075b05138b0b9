"""Default settings on the Turing Change Point Dataset.

DATA/tcpd holds a CSV file per series, annotations.csv, and the default scores that van den Burg
and Williams (2020) published.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import exactseg
from exactseg.metrics import covering, f1

MEASURES = ["cover", "f1"]
UNSCORED = ["run_log", "uk_coal_employ"]  # most published methods take no channels or gaps


def score(folder: Path, name: str, labels: pd.DataFrame) -> dict[str, float]:
    y = pd.read_csv(folder / f"{name}.csv").drop(columns=["index", "time"], errors="ignore")
    truth = [own.dropna().tolist() for _, own in labels.groupby("annotator")["index"]]
    post = exactseg.fit(y, degree="auto")
    found = post.map.changepoints[post.map.changepoints < len(y) - 1]  # as in the published scores
    return {
        "degree": post.model.degree,
        "changes": len(found),
        "cover": covering(truth, found, len(y)),
        "f1": f1(truth, found),
        "cover of none": covering(truth, [], len(y)),
        "f1 of none": f1(truth, []),
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    series = pd.read_csv(folder / "annotations.csv").groupby("series")
    ours = pd.DataFrame.from_dict(
        {name: score(folder, str(name), labels) for name, labels in series}, orient="index"
    )
    print(ours[["degree", "changes", *MEASURES]].round(3).to_string(), end="\n\n")
    means = {}
    for measure in MEASURES:
        table = pd.read_csv(folder / f"published_default_{measure}.csv", index_col="series")
        gap = (table["zero"] - ours[f"{measure} of none"]).abs().max()
        print(f'{measure} of "no change" differs from the published one by at most {gap:.4f}')
        means[measure] = table.assign(exactseg=ours[measure]).drop(UNSCORED).mean()
    print(pd.DataFrame(means).sort_values("cover", ascending=False).round(3).to_string())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]) / "tcpd")
