# _core_avx2 and _core_avx512 have the same interface. Arguments are trusted, not checked.
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices

compiler: str
eigen_version: tuple[int, int, int]
vector_width: int

class Series:
    def __init__(
        self,
        position: Floats,
        weight: Floats,
        value: Floats,
        first_point: Indices,
        degree: int,
        min_size: int,
        /,
    ) -> None: ...
    def find_map(self, log_block_factor: float, job: Job, /) -> Indices: ...
    def fit(self, changepoints: Indices, job: Job, /) -> tuple[Floats, Floats, Floats]: ...
    def costs(self, changepoints: Indices, offsets: Indices, job: Job, /) -> Floats: ...
    def signals(
        self,
        changepoints: Indices,
        offsets: Indices,
        spread: Floats,
        seed: int,
        first_number: int,
        start: int,
        stop: int,
        job: Job,
        /,
    ) -> Floats: ...

class Marginals:
    @property
    def changepoint(self) -> Floats: ...
    @property
    def mean(self) -> Floats: ...

class Posterior:
    def __init__(
        self, series: Series, log_block_factor: float, tol: float, blocks: int, job: Job, /
    ) -> None: ...
    @property
    def log_normalizer(self) -> float: ...
    @property
    def error_bound(self) -> float: ...
    @property
    def map(self) -> Indices: ...
    def marginals(self, job: Job, /) -> Marginals: ...
    def variance(self, marginals: Marginals, spread: Floats, job: Job, /) -> Floats: ...
    def count_probabilities(self, job: Job, /) -> Floats: ...
    def sample(self, count: int, seed: int, job: Job, /) -> tuple[Indices, Indices]: ...
    def block_probability(
        self, marginals: Marginals, start: int, stop: int, job: Job, /
    ) -> float: ...
    def change_probability(
        self, marginals: Marginals, start: int, stop: int, job: Job, /
    ) -> float: ...
    def windows(
        self, marginals: Marginals, index: Indices, level: float, job: Job, /
    ) -> tuple[Indices, Indices, Floats]: ...
