"""Time and memory of reading a file, beside pandas.read_csv.

Memory is measured on Linux only.
"""

import multiprocessing
import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from exactseg._files import ReadOptions, read_input
from measuring import least_times

ROWS = 1_000_000
ROUNDS = 3
STATUS = Path("/proc/self/status")


def write_case(case: str, n_rows: int, path: Path) -> tuple[ReadOptions, Callable[[], object]]:
    """Write the file, and return our options and the pandas call that does the same work."""
    index = np.arange(n_rows)
    frame = pd.DataFrame({"time": index, "value": np.random.default_rng(0).normal(size=n_rows)})
    options, keywords = ReadOptions(), {}
    if case == "short numbers":
        frame["value"] = frame["value"].round(2)
    elif case == "gaps, CR LF":
        frame.loc[::50, "value"] = np.nan
        frame.to_csv(path, index=False, na_rep="NA", lineterminator="\r\n")
        return options, partial(pd.read_csv, path)
    elif case == "ISO dates":
        frame["time"] = pd.date_range("2000", periods=n_rows, freq="min")
        keywords = {"parse_dates": ["time"]}
    elif case == "day-first dates, decimal commas":
        frame["time"] = pd.date_range("2000", periods=n_rows, freq="min")
        dialect = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y %H:%M"}
        frame.to_csv(path, index=False, **dialect)
        return options, partial(pd.read_csv, path, parse_dates=["time"], **dialect)
    elif case == "groups of 100 rows":
        frame["group"] = index // 100
        frame.to_csv(path, index=False)
        return ReadOptions(by=("group",)), partial(split_with_pandas, path)
    frame.to_csv(path, index=False)
    return options, partial(pd.read_csv, path, **keywords)


def split_with_pandas(path: Path) -> object:
    groups = (group.reset_index(drop=True) for _, group in pd.read_csv(path).groupby("group"))
    return [(group["time"], group["value"]) for group in groups]


def peak_mib() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", STATUS.read_text())[0]) / 1024


def added_peak_mib(warm_up: Path, path: Path, options: ReadOptions) -> float:
    read_input(warm_up, options)
    before = peak_mib()
    read_input(path, options)
    return peak_mib() - before


def memory_in_new_process(warm_up: Path, path: Path, options: ReadOptions) -> float:
    if not STATUS.exists():
        return float("nan")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(added_peak_mib, (warm_up, path, options))


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    cases = ["numbers", "short numbers", "gaps, CR LF", "ISO dates"]
    cases += ["day-first dates, decimal commas", "groups of 100 rows"]
    print("| A million rows of | Time | pandas | Ratio | Memory | Time growth | Memory growth |")
    print("| --- |" + " ---: |" * 6)
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (Path(folder, f"{name}.csv") for name in ("tiny", "small", "large"))
        for case in cases:
            write_case(case, 20_000 if "day-first" in case else 1000, tiny)
            write_case(case, ROWS // 10, small)
            options, read_with_pandas = write_case(case, ROWS, large)
            tenth, ours, theirs = least_times(
                [
                    partial(read_input, small, options),
                    partial(read_input, large, options),
                    read_with_pandas,
                ],
                ROUNDS,
            )
            tenth_mib, mib = (memory_in_new_process(tiny, path, options) for path in (small, large))
            print(
                f"| {case} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} | {mib:.0f} MiB "
                f"| {ours / tenth:.1f} | {mib / tenth_mib:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
