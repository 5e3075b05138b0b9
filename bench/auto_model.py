"""`model="auto"` and the default on simulated kinds of series, and the time that choosing takes.

A result is right if it has every change and no other. Name the parts to run, or none for all.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import exactseg
from kinds import KINDS, draw, slow_edge, steps_in_white_noise
from measuring import alternating, duration, least_times, print_header, print_row

auto = partial(exactseg.fit, model="auto", threads=1, progress=False)


def is_warned_of(post: exactseg.Posterior) -> bool:
    return "may mislead" in post.summary()


def kinds(seeds: range) -> None:
    print_header("Kind", "Auto: right", "Default: right", "Default: wrong with no warning")
    rows = []
    for kind in KINDS:
        results = []
        for seed in seeds:
            series = draw(kind, seed)
            chosen, default = auto(series.y), exactseg.fit(series.y, threads=1)
            right = [series.is_right(post.map.changepoints) for post in (chosen, default)]
            results.append([*right, not (right[1] or is_warned_of(default))])
        rows.append(np.mean(results, axis=0))
        print_row([kind.__name__.replace("_", " "), *(f"{each:.0%}" for each in rows[-1])])
    print_row(["all", *(f"{each:.1%}" for each in np.mean(rows, axis=0))])
    counts = np.array([auto(draw(slow_edge, seed).y).map.n_blocks - 1 for seed in seeds])
    print(f"\nAn edge that settles gives at most two changes in {np.mean(counts <= 2):.0%}.")


def bands(seeds: range) -> None:
    print_header("Steps in 300 points", "Auto: 95% band holds", "Default")
    for way, (step, every) in product(("up and down", "random signs"), [(1.5, 30), (0.5, 100)]):
        results, block = [], np.arange(300) // every
        for seed in seeds:
            rng = np.random.default_rng(seed)
            levels = block % 2 if way == "up and down" else rng.choice([-1, 1], 10).cumsum()[block]
            y = rng.normal(signal := step * levels)
            posts = auto(y), exactseg.fit(y, threads=1)
            limits = (post.credible_band(0.95) for post in posts)
            results.append([np.mean((low <= signal) & (signal <= high)) for low, high in limits])
        name = f"{step:g} sigma every {every}, {way}"
        print_row([name, *(f"{each:.1%}" for each in np.mean(results, axis=0))])


def false_alarms(seeds: range) -> None:
    print_header("Points of white noise", "Auto finds a change")
    for n in (12, 30, 100, 300):
        series = (np.random.default_rng([seed, n]).normal(size=n) for seed in seeds)
        print_row([n, f"{np.mean([auto(y).map.n_blocks > 1 for y in series]):.1%}"])


def false_warnings(seeds: range) -> None:
    print_header("Data that fit the paper's model", "Warned", "Warned though right")
    for number in range(1, 7):
        truths = (exactseg.datasets.paper_model(number, rng=seed) for seed in seeds)
        warned = [is_warned_of(exactseg.fit(each.y, degree=each.degree)) for each in truths]
        print_row([f"Its Model {number}", f"{np.mean(warned):.1%}", ""])
    for n in (12, 30, 100, 1000):
        results = []
        for seed in seeds:
            series = steps_in_white_noise(np.random.default_rng([seed, n]), n)
            post = exactseg.fit(series.y)
            results.append([is_warned_of(post), series.is_right(post.map.changepoints)])
        shares = np.mean(results, axis=0)[0], np.all(results, axis=1).mean()
        print_row([f"Steps in {n:,} points", *(f"{each:.1%}" for each in shares)])


def swallowed(seeds: range) -> None:
    print_header("Short series, with sigma estimated", "No change is found")
    for name, signal, degree in [
        ("A step of 15 sigma in 12 points", np.repeat([0, 15], 6), 0),
        ("Levels of 0, 15 and 5 sigma in 12 points", np.repeat([0, 15, 5], 4), 0),
        ("A knee of 5 sigma a step in 16 points", 5 * np.maximum(np.arange(16) - 8, 0), 1),
    ]:
        series = (np.random.default_rng(seed).normal(signal) for seed in seeds)
        lost = [exactseg.fit(y, degree=degree).map.n_blocks == 1 for y in series]
        print_row([name, f"{np.mean(lost):.1%}"])


def times(_: range) -> None:
    import Rbeast

    def whole_fit(y: np.ndarray, **settings: Any) -> None:
        post = exactseg.fit(y, threads=1, progress=False, **settings)
        _ = post.changepoint_prob, post.map.changepoints, post.mean

    print_header("Series", "n", "Auto", "Beside", "Its time", "Ratio")
    shapes: dict[str, Callable[[int], np.ndarray]] = {
        "Blocks of 100": lambda n: alternating(n, 100),
        "Blocks of 1,000": lambda n: alternating(n, 1000),
        "Blocks of 100 on a drift": lambda n: alternating(n, 100) + np.arange(n) % 500 / 25,
        "A shift under weekends": lambda n: alternating(n, 500) - 8.0 * (np.arange(n) % 7 > 4),
    }
    shocks = np.random.default_rng(0).normal(size=1000)
    wandering: dict[str, Callable[[int], np.ndarray]] = {
        "A random walk": lambda _: shocks.cumsum(),
        "A smooth random curve": lambda _: shocks.cumsum().cumsum(),
    }
    for n, cases in ((1000, shapes | wandering), (100_000, shapes)):
        for name, make in cases.items():
            y = make(n)
            post = auto(y)
            if n == 1000:
                season = {"period": post.season[0]} if post.season else {"season": "none"}
                beside, work = "Rbeast", partial(Rbeast.beast, y, quiet=True, **season)
            else:
                beside = type(post.model).__name__
                model = type(post.model)(degree=post.model.degree)
                work = partial(whole_fit, y, model=model, season=post.season or None)
            ours, theirs = least_times([partial(whole_fit, y, model="auto"), work], repeats=2)
            print_row(
                [name, f"{n:,}", duration(ours), beside, duration(theirs), f"{ours / theirs:.2f}"]
            )


def main() -> None:
    every = kinds, bands, false_alarms, false_warnings, swallowed, times
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{min(unknown)} is no part. Use: {', '.join(parts)}.")
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    for name in arguments.parts or parts:
        parts[name](range(5000, 5000 + arguments.seeds))  # the rules were developed on other seeds


if __name__ == "__main__":
    main()
