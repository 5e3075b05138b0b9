"""Copy-number profiles with `outliers="drop"`.

DATA/copy_number holds the Coriell line GM05296 (Snijders et al. 2001), and a neuroblastoma profile
with regions labelled by experts (Rigaill and Hocking). Exits with 1 if a known change is missed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import exactseg

KNOWN = {10: 1, 11: -1}  # chromosome: the sign of its gain or loss
LEAST_LOG_RATIO = 0.3  # half of a one-copy gain


def coriell(folder: Path) -> bool:
    clones = pd.read_csv(folder / "coriell_GM05296.csv").sort_values("position_kb", kind="stable")
    found, elsewhere = 0, 0
    for chromosome, rows in clones.groupby("chromosome"):
        post = exactseg.fit(rows["GM05296"], rows["position_kb"], outliers="drop")
        changes = post.map.changepoints
        if chromosome in KNOWN:
            found += (KNOWN[int(str(chromosome))] * post.map.fitted).max() > LEAST_LOG_RATIO
        else:
            elsewhere += len(changes)
        if len(changes):
            levels = post.map.fitted[np.append(0, changes)].round(2)
            kb = rows["position_kb"].to_numpy()[changes]
            print(f"chromosome {chromosome}: changes at {kb} kb, levels {levels}")
    print(f"Coriell: {found} of {len(KNOWN)} known regions found, {elsewhere} changes elsewhere")
    return found == len(KNOWN)


def neuroblastoma(folder: Path) -> None:
    probes = pd.read_csv(folder / "neuroblastoma.csv")
    labels = pd.read_csv(folder / "neuroblastoma_labels.csv")
    post = exactseg.fit(probes["logratio"], probes["position"], outliers="drop")
    positions = probes["position"].to_numpy()[post.map.changepoints]
    found = np.searchsorted(positions, labels["max"]) - np.searchsorted(positions, labels["min"])
    labelled = labels["annotation"].str[0].astype(int)
    print(labels.assign(found=found).to_string())
    print(
        f"Neuroblastoma: {len(positions)} changes; of {len(labels)} labelled regions, "
        f"{(found > labelled).sum()} have too many and {(found < labelled).sum()} too few"
    )


def main(folder: Path) -> int:
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    is_found = coriell(folder)
    neuroblastoma(folder)
    return int(not is_found)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) / "copy_number") if len(sys.argv) == 2 else __doc__)
