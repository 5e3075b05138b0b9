"""`model="auto"` and the default on simulated kinds of series, and the time that choosing takes.

A result is right if it has every change and no other. Name the parts to run, or none for all.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import exactseg
from kinds import KINDS, draw, slow_edge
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
    print_header("Steps in 300 points", "Auto: 95% band holds", "Default", "Auto finds a change")
    for step, every in [(1.5, 30), (0.5, 100), (0.0, 300)]:
        signal, results = step * (np.arange(300) // every % 2), []
        for seed in seeds:
            y = np.random.default_rng(seed).normal(signal)
            posts = auto(y), exactseg.fit(y, threads=1)
            limits = (post.credible_band(0.95) for post in posts)
            held = [np.mean((low <= signal) & (signal <= high)) for low, high in limits]
            results.append([*held, posts[0].map.n_blocks > 1])
        name = f"{step:g} sigma every {every}" if step else "None"
        print_row([name, *(f"{each:.1%}" for each in np.mean(results, axis=0))])


def false_warnings(seeds: range) -> None:
    print_header("Data that fit the paper's model", "Warned")
    for number in range(1, 7):
        truths = (exactseg.datasets.paper_model(number, rng=seed) for seed in seeds)
        warned = [is_warned_of(exactseg.fit(each.y, degree=each.degree)) for each in truths]
        print_row([f"Its Model {number}", f"{np.mean(warned):.1%}"])
    for n in (12, 30, 100, 1000):
        series = (alternating(n, n // 2, seed=seed) for seed in seeds)
        warned = [is_warned_of(exactseg.fit(y)) for y in series]
        print_row([f"A step of 2 sigma in {n:,} points", f"{np.mean(warned):.1%}"])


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
    for n in (1000, 100_000):
        for name, make in shapes.items():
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
    parts = {part.__name__: part for part in (kinds, bands, false_warnings, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{min(unknown)} is no part. Use: {', '.join(parts)}.")
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    for name in arguments.parts or parts:
        parts[name](range(2000, 2000 + arguments.seeds))  # the rules were developed on other seeds


if __name__ == "__main__":
    main()
