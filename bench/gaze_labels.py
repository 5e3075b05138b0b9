"""Saccades beside two people's labels.

DATA/gaze holds recordings of Andersson et al. (2017) as CSV files with the columns time_s, x_deg,
y_deg, label_MN and label_RA.
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

import exactseg

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

PEOPLE = ("MN", "RA")
SACCADE = 2
UNSCORED = (5, 6)  # blink, undefined
LEAST_SACCADE_SPEED = 30.0  # degrees a second
ADDED_NOISE = (0.0, 1.0)  # degrees


def kappa(first: Flags, second: Flags) -> float:
    """Cohen's: the agreement on single samples, beyond chance."""
    chance = first.mean() * second.mean() + (1 - first.mean()) * (1 - second.mean())
    return float((np.mean(first == second) - chance) / (1 - chance))


def share_met(saccades: Flags, others: Flags) -> float:
    """The share of the runs in `saccades` that overlap one in `others`."""
    runs, count = ndimage.label(saccades)
    return len(np.unique(runs[saccades & others])) / max(count, 1)


def is_fast(position: Floats, time: Floats) -> Flags:
    speed = np.linalg.norm(np.gradient(position, time, axis=0), axis=1)
    return np.asarray(speed > LEAST_SACCADE_SPEED)


def find_saccades(position: Floats, time: Floats) -> dict[str, Flags]:
    settings: dict[str, Any] = {"degree": 1, "lam": 1, "sigma": "trend_filter", "threads": 1}
    apart = np.column_stack([exactseg.fit(each, time, **settings).mean for each in position.T])
    positions = {
        "jointly": exactseg.fit(position, time, **settings).mean,
        "apart": apart,
        "jointly, default sigma": exactseg.fit(position, time, **settings | {"sigma": None}).mean,
        "not fitted": position,
    }
    return {name: is_fast(each, time) for name, each in positions.items()}


def read_saccades(files: list[Path]) -> dict[str, Flags]:
    """Per person and method, the scored samples of all recordings, end to end."""
    parts = defaultdict(list)
    generator = np.random.default_rng(0)
    for file in files:
        table = pd.read_csv(file)
        labels = {person: table[f"label_{person}"].to_numpy() for person in PEOPLE}
        is_scored = ~np.isin(list(labels.values()), UNSCORED).any(axis=0)
        found = {person: label == SACCADE for person, label in labels.items()}
        for noise in ADDED_NOISE:
            position = generator.normal(table[["x_deg", "y_deg"]].to_numpy(), noise)
            for name, flags in find_saccades(position, table["time_s"].to_numpy()).items():
                found[f"{noise:g}° added, {name}"] = flags
        for name, flags in found.items():
            parts[name].append(flags[is_scored])
    return {name: np.concatenate(each) for name, each in parts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    folder = parser.parse_args().data / "gaze"
    files = sorted(folder.glob("*.csv"))
    if not files:
        parser.error(f"{folder} holds no CSV file. Give the folder that holds gaze/.")
    warnings.simplefilter("ignore", UserWarning)  # advice on the model, which is fixed here
    saccades = read_saccades(files)
    print("| Saccades from | Count | Kappa | Recall | Precision |\n| --- |" + " ---: |" * 4)
    for name, found in saccades.items():
        scores = [
            (kappa(found, truth), share_met(truth, found), share_met(found, truth))
            for truth in (saccades[person] for person in PEOPLE if person != name)
        ]
        cells = [" / ".join(f"{each:.2f}" for each in pair) for pair in zip(*scores, strict=True)]
        print(f"| {name} | {ndimage.label(found)[1]} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
