import numpy as np
from numpy.typing import NDArray

from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices

def supports_avx2() -> bool: ...
def supports_avx512() -> bool: ...

class Proposal:
    def __init__(self, shifts: bool, has_hastings_factor: bool) -> None: ...

class Schedule:
    def __init__(self, burn_in: int, draws: int, thin: int, most_changepoints: int) -> None: ...

class Observations:
    def __init__(self, position: Floats, weight: Floats, value: Floats, /) -> None: ...
    def block_costs(self, degree: int, starts: Indices, stops: Indices, job: Job, /) -> Floats: ...

def run_chains(
    source: object,
    min_size: int,
    log_mass: Floats,
    counts: Indices,
    proposal: Proposal,
    schedule: Schedule,
    seeded_starts: list[tuple[Indices, int]],
    job: Job,
    /,
) -> list[tuple[Indices, Indices, int]]: ...

class TrendSites:
    def __init__(self, degree: int, position: Floats, weight: Floats, value: Floats) -> None: ...
    def polynomial_penalty(self) -> float: ...
    def solve(
        self, penalty: float, needs_knots: bool, job: Job
    ) -> tuple[Floats, NDArray[np.intc], float]: ...
