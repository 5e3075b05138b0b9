"""The exact posterior's CPU time beside MCMC and point estimates, on one thread."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial

import fastcpd
import numpy as np
import Rbeast
import ruptures
from sdt.changepoint import BayesOffline

import exactseg
from measuring import (
    alternating,
    duration,
    job,
    least_times,
    peak_megabytes,
    print_header,
    print_row,
)

CASES = [  # n, block length, degree
    (1_000, 100, 0),
    (10_000, 1_000, 0),
    (10_000, 1_000, 1),
    (100_000, 10_000, 0),
    (1_000_000, 100, 0),
]
MARGIN = 10  # a true change counts as found if a reported one is this near


def with_exactseg(y: np.ndarray, degree: int) -> np.ndarray:
    return job(y, degree).map.changepoints


def with_rbeast(y: np.ndarray, degree: int) -> np.ndarray:
    """Its most probable changes, as many as its most probable count."""
    trend = Rbeast.beast(
        y, season="none", torder_minmax=[degree, degree], tcp_minmax=[0, 20], quiet=True
    ).trend
    return np.ravel(trend.cp)[: int(np.ravel(trend.ncp_mode)[0])] - 1  # it counts from 1


def with_ruptures(y: np.ndarray, degree: int) -> np.ndarray:
    search = ruptures.KernelCPD(kernel="linear", min_size=2).fit(y)
    return np.array(search.predict(pen=2 * np.log(len(y)))[:-1])


def with_fastcpd(y: np.ndarray, degree: int) -> np.ndarray:
    return np.array(fastcpd.detect_mean(y).cp_set)


def with_sdt(y: np.ndarray, degree: int) -> np.ndarray:
    return np.array(BayesOffline().find_changepoints(y, prob_threshold=0.2))


def tools_for(n: int, degree: int) -> dict[str, Callable[[np.ndarray, int], np.ndarray]]:
    tools = {"exactseg": with_exactseg}
    if n <= 100_000:
        tools["Rbeast"] = with_rbeast
    if degree == 0:
        tools.update(ruptures=with_ruptures, fastcpd=with_fastcpd)
    if n == 1_000:
        tools["sdt"] = with_sdt
    return tools


def found(changes: np.ndarray, n: int, block_length: int) -> str:
    nearest = np.round(changes / block_length) * block_length
    hits = set(nearest[np.abs(changes - nearest) <= MARGIN]) - {0, n}
    return f"{len(hits):,} of {n // block_length - 1:,} ({len(changes):,})"


def compare(n: int, block_length: int, degree: int) -> None:
    y = alternating(n, block_length, degree)
    tools = tools_for(n, degree)
    changes: dict[str, np.ndarray] = {}
    works = [lambda name=name: changes.update({name: tools[name](y, degree)}) for name in tools]
    # Twice in a row, so that each tool also runs with its own code in the caches.
    calls = 2 if n <= 10_000 else 1
    times = least_times([work for work in works for _ in range(calls)], repeats=2 + calls)
    times = np.reshape(times, (-1, calls)).min(axis=1)
    for name, seconds in zip(tools, times, strict=True):
        case = [f"{n:,}", f"{block_length:,}", degree] if name == "exactseg" else [""] * 3
        ratio = seconds / times[0]
        hits = found(changes[name], n, block_length)
        print_row([*case, name, duration(seconds), f"{float(f'{ratio:.3g}'):,g}", hits])


def draw_scaling(path: str) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    colours = {"exactseg": "#0072B2", "Rbeast": "#D55E00", "ruptures": "#009E73", "fastcpd": "#777"}
    panels = {
        "Blocks of 100": ([1_000, 10_000, 100_000, 1_000_000], lambda n: 100),
        "Ten blocks": ([1_000, 3_000, 10_000, 30_000, 100_000], lambda n: n // 10),
    }
    for ax, (title, (sizes, block_length)) in zip(axes, panels.items(), strict=True):
        for (name, colour), marker in zip(colours.items(), "os^d", strict=True):
            # Rbeast is held to 20 changes, so it cannot fit the longer series on the left.
            kept = [n for n in sizes if name != "Rbeast" or n // block_length(n) <= 20]
            tool = tools_for(1_000, 0)[name]
            works = [partial(tool, alternating(n, block_length(n)), 0) for n in kept]
            times = least_times(works, repeats=1 if name == "Rbeast" else 2)
            ax.loglog(kept, times, marker=marker, color=colour, label=name)
        ax.set(title=title, xlabel="n")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("CPU seconds")
    figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="IMAGE", help="also draw time against n")
    arguments = parser.parse_args()
    print("Instruction set:", exactseg.build_info()["instruction_set"])
    columns = "Tool", "Time", "Time over ours", "True changes found (reported)"
    print_header("n", "Block length", "Degree", *columns)
    for case in CASES:
        compare(*case)
    megabytes = peak_megabytes("job(alternating(1_000_000, 100))")
    print(f"\nPeak memory of the whole process at a million points: {megabytes:.0f} MB")
    if arguments.plot:
        draw_scaling(arguments.plot)


if __name__ == "__main__":
    main()
