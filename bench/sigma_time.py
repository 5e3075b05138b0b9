"""What `sigma=None` costs beside a fit with that sigma given.

Times are the least CPU time of several rounds, on one thread.
"""

import warnings
from functools import partial

import exactseg
from default_settings import Case, simulate
from measuring import least_times


def measure(case: Case) -> tuple[float, float]:
    y = simulate(case, 0)
    sigma = exactseg.fit(y, threads=1).model.sigma
    fit = partial(exactseg.fit, y, threads=1, progress=False)
    given, chosen = least_times([partial(fit, sigma=sigma), fit], max(2, 20_000 // case.n))
    return given, chosen


def main() -> None:
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    print("noise          n  every  given (ms)  None (ms)  ratio")
    for n in (1000, 10_000, 100_000, 1_000_000):
        cases = [Case(n, step=4, every=100), Case(n, step=3, every=20), Case(n, "AR 0.7", 5, 100)]
        cases += [Case(n, "t3", 5, 100), *([Case(n), Case(n, "AR 0.7")] if n <= 10_000 else [])]
        for case in cases[: 1 if n > 100_000 else None]:
            given, chosen = measure(case)
            print(
                f"{case.noise:7} {n:8} {case.every:6} {1e3 * given:11.1f} {1e3 * chosen:10.1f} "
                f"{chosen / given:6.2f}"
            )


if __name__ == "__main__":
    main()
