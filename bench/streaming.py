"""`Stream` beside other online detectors: speed, an endless stream, and the delay to detection."""

from __future__ import annotations

import argparse
import math
import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bayesian_changepoint_detection import online_changepoint_detection as bocd
from changepoint_online import Focus, Gaussian
from river.drift import PageHinkley
from sdt.changepoint import BayesOnline

from exactseg import Stream, models
from measuring import alternating, duration, least_times, print_header, print_row

LEVEL = models.Normal(sigma=1, mean=0, scale=3)
BOTH = models.MeanVariance(mean=0, kappa=1, shape=1, scale=1)  # the model of the Bayesian peers
SHIFTS = (0.5, 1.0, 2.0)
QUIET = 1000  # values without a change, on which false alarms are counted
BEFORE, AFTER = 500, 500  # values on each side of a change
FALSE_ALARMS = (0.02, 0.05, 0.1, 0.2, 0.4)  # the shares of quiet series that raise one
COLOURS = {
    "exactseg": "#0072B2",
    "Focus": "#D55E00",
    "Page-Hinkley": "#CC79A7",
    "Page-Hinkley, told the shift": "#009E73",
}

Detector = Callable[[float], float]  # takes a value, and returns the statistic


def throughput() -> None:
    """All three filters have the same model, prior and hazard."""
    BayesOnline().find_changepoints(np.arange(9.0))  # compiles it
    print_header("Block length", "exactseg", "bayesian_changepoint_detection", "sdt", "Ratios")
    for length in (100, 1000, 10_000):
        y = alternating(10_000, length)
        ours = least_times([lambda y=y: Stream(BOTH, hazard=0.01).update(y)], 3)[0]
        hazard, prior = partial(bocd.constant_hazard, 100), bocd.StudentT(1, 1, 1, 0)
        sdt = BayesOnline(
            "const", "student_t", {"time_scale": 100}, {"alpha": 1, "beta": 1, "kappa": 1, "mu": 0}
        )
        works = [
            partial(bocd.online_changepoint_detection, y, hazard, prior),
            partial(sdt.find_changepoints, y),
        ]
        theirs = least_times(works, 1)
        ratios = ", ".join(f"{each / ours:,.0f}" for each in theirs)
        print_row([f"{length:,}", duration(ours), *map(duration, theirs), ratios])


def single_updates() -> None:
    values = alternating(50_000, 100).tolist()

    def feed(make: Callable[[], Any]) -> None:
        update = make().update
        for value in values:
            update(value)

    makers = {
        "river's PageHinkley": PageHinkley,
        "Stream(Normal)": partial(Stream, LEVEL, hazard=0.01),
        "Stream(MeanVariance)": partial(Stream, BOTH, hazard=0.01),
    }
    times = least_times([partial(feed, make) for make in makers.values()], 5)
    print_header("One update, in blocks of 100", "Time", "Ratio")
    for name, seconds in zip(makers, times, strict=True):
        print_row([name, f"{seconds / len(values) * 1e6:.2f} us", f"{seconds / times[0]:.1f}"])


def endless() -> None:
    """Nothing changes, so only the cap drops starts. Linux only."""
    stream, rng = Stream(LEVEL, hazard=1e-6, max_starts=500), np.random.default_rng(0)
    print_header("Values", "Time per value", "Resident memory", "dropped_prob")
    for _ in range(10):
        began = time.process_time()
        for _ in range(100):
            stream.update(rng.normal(size=10_000))
        microseconds = time.process_time() - began
        memory = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
        cells = [f"{microseconds:.2f} us", f"{memory:.1f} MB", f"{stream.dropped_prob:.2g}"]
        print_row([f"{stream.n:,}", *cells])


def with_exactseg(shift: float) -> Detector:
    stream = Stream(LEVEL, hazard=1 / QUIET)

    def statistic(value: float) -> float:
        stream.update(value)
        return stream.prob_change_since(1)

    return statistic


def with_focus(shift: float) -> Detector:
    focus = Focus(Gaussian())

    def statistic(value: float) -> float:
        focus.update(value)
        return focus.statistic()

    return statistic


def with_page_hinkley(shift: float, is_told: bool = False) -> Detector:
    """The best `delta` is half the shift. Otherwise it has river's default."""
    test = PageHinkley(delta=shift / 2 if is_told else 0.005, threshold=math.inf)

    def statistic(value: float) -> float:
        test.update(value)
        return max(test._sum_increase - test._min_increase, test._max_decrease - test._sum_decrease)

    return statistic


def series(seed: int, shift: float) -> list[float]:
    """Unit noise about a level that no detector knows. The shift goes up or down."""
    rng = np.random.default_rng([seed, bool(shift)])
    y = rng.normal(rng.normal(0, 3), 1, BEFORE + AFTER if shift else QUIET)
    y[BEFORE:] += shift * rng.choice([-1, 1])
    return y.tolist()


def mean_delays(make: Callable[[float], Detector], shift: float, runs: int) -> np.ndarray:
    """At each share of false alarms. A run with an alarm before its change is left out."""
    highest = [max(map(make(shift), series(seed, 0))) for seed in range(2 * runs)]
    thresholds = np.quantile(highest, 1 - np.array(FALSE_ALARMS))
    delays = np.empty((runs, len(thresholds)))
    for seed in range(runs):
        path = []
        for statistic in map(make(shift), series(seed, shift)):
            path.append(statistic)
            if statistic > thresholds.max():
                break
        delays[seed] = (
            np.searchsorted(np.maximum.accumulate(path), thresholds, "right") + 1 - BEFORE
        )
    return np.mean(delays, axis=0, where=delays > 0)


def delays(runs: int, picture: str | None) -> None:
    import matplotlib.pyplot as plt

    told = partial(with_page_hinkley, is_told=True)
    makers: dict[str, Any] = dict(
        zip(COLOURS, (with_exactseg, with_focus, with_page_hinkley, told), strict=True)
    )
    figure, panels = plt.subplots(1, len(SHIFTS), figsize=(9, 3.6), layout="constrained")
    print_header("Shift", "Detector", *(f"Delay at {share:.0%}" for share in FALSE_ALARMS))
    for shift, panel in zip(SHIFTS, panels, strict=True):
        for name, make in makers.items():
            means = mean_delays(make, shift, runs)
            print_row([shift, name, *(f"{mean:.1f}" for mean in means)])
            panel.plot(FALSE_ALARMS, means, "o-", color=COLOURS[name], label=name, markersize=4)
        panel.set(title=f"A shift of {shift:g} sigma", xscale="log", ylim=(0, None))
        panel.set_xticks(FALSE_ALARMS, [f"{share:.0%}" for share in FALSE_ALARMS])
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Mean delay, in values")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    panels[1].set_xlabel(f"Chance of a false alarm in {QUIET:,} values")
    if picture:
        figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("throughput", "single", "endless", "delays"))
    parser.add_argument("--runs", type=int, default=500, help="series with a change, per shift")
    parser.add_argument("--picture", help="where to save the picture of the delays")
    arguments = parser.parse_args()
    parts = {
        "endless": endless,
        "single": single_updates,
        "throughput": throughput,
        "delays": partial(delays, arguments.runs, arguments.picture),
    }
    for name, part in parts.items():
        if arguments.only in (None, name):
            part()
