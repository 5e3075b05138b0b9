"""The paper's Metropolis-Hastings sampler, as a cross-check of the exact posterior."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from exactseg._base import _portable
from exactseg._base.job import Job
from exactseg._base.scalars import check_choice, check_integer, draw_seed, make_generator
from exactseg._base.types import Floats, Indices, Seed
from exactseg._choice.keywords import PER_POINT, ModelKeywords, with_model_keywords
from exactseg._choice.request import Request
from exactseg._draws.draws import Draws
from exactseg._draws.sampling import MAX_CHANGEPOINTS, MAX_DRAWS
from exactseg._engine.problem import PaperProblem, Problem
from exactseg.priors import NBlocks

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MAX_CHAINS = 1000
_MAX_STEPS = 10**11
_PROPOSALS = {
    "birth_death_shift": _portable.Proposal(shifts=True, has_hastings_factor=True),
    "birth_death": _portable.Proposal(shifts=False, has_hastings_factor=True),
    "paper": _portable.Proposal(shifts=False, has_hastings_factor=False),
}


def _read_schedule(draws: int, burn_in: int, thin: int, chains: int) -> _portable.Schedule:
    draws = check_integer("draws", draws, 1, MAX_DRAWS)
    burn_in = check_integer("burn_in", burn_in, 0, _MAX_STEPS)
    thin = check_integer("thin", thin, 1, _MAX_STEPS)
    if chains * draws > MAX_DRAWS:
        raise ValueError(
            f"chains * draws is {chains * draws:,}, and the limit is {MAX_DRAWS:,}. "
            "Take fewer draws, and raise thin to keep the number of steps."
        )
    steps = chains * (burn_in + draws * thin)
    if steps > _MAX_STEPS:
        raise ValueError(
            f"The chains would take {steps:,} steps, and the limit is {_MAX_STEPS:,}. "
            "Lower thin, draws or burn_in."
        )
    return _portable.Schedule(burn_in, draws, thin, MAX_CHANGEPOINTS // chains)


def observations_of(problem: Problem) -> _portable.Observations:
    """Replicates act as one point with their total weight and weighted mean."""
    position, weight, value = problem.bindings[0].core_input().columns.values()
    total, mean = problem.data.merge_replicates(weight, value)
    return _portable.Observations(position[problem.data.site_index], total, mean.T)


def _target(problem: Problem) -> tuple[Floats, Indices]:
    """The log prior mass of each number of blocks, and the counts that a table allows."""
    sites, prior = problem.data.sites, problem.prior
    counts = prior._counts(sites, problem.min_size)
    log_mass = np.full(sites + 1, -np.inf)
    log_mass[counts] = prior._log_masses(counts, sites) + counts * problem.log_model_factor
    return log_mass, counts if isinstance(prior, NBlocks) else counts[:0]


def _starts(problem: Problem, chains: int, generator: np.random.Generator) -> list[Indices]:
    """Uniformly random partitions, from the fewest changes to as many as a burn-in soon removes."""
    sites, min_size = problem.data.sites, problem.min_size
    allowed = problem.prior._counts(sites, min_size) - 1
    most = max(int(np.sum(allowed <= 2 * math.isqrt(sites))) - 1, 0)
    starts = []
    for count in allowed[np.ceil(np.linspace(0, most, chains)).astype(int)].tolist():
        spare = sites - (count + 1) * min_size
        bars = np.sort(generator.choice(spare + count, count, replace=False))
        starts.append(bars + 1 + np.arange(1, count + 1) * (min_size - 1))
    return starts


@with_model_keywords
def metropolis_hastings(
    y: Any,
    x: Any = None,
    *,
    draws: int = 50_000,
    burn_in: int = 50_000,
    thin: int = 1,
    chains: int = 4,
    proposal: Literal["birth_death_shift", "birth_death", "paper"] = "birth_death_shift",
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Unpack[ModelKeywords],
) -> Draws:
    """Sample the posterior of `fit` by Markov chain Monte Carlo.

    The sampler shares no recursion with `fit`, so `validate` can check one against the other. Under
    the paper's model it has block costs of its own too. For inference, use `Posterior.sample`,
    whose draws are exact and independent.

    `y`, `x`, the keywords from `model` to `trials`, and `progress` are as in `fit`. Under an
    `NBlocks` prior, a third of the steps jump to the next count or move a change anywhere.

    Args:
        draws: The number of draws that each chain keeps. All chains together keep at most
            10,000,000 draws and 500,000,000 change points.
        burn_in: The number of steps that each chain discards first. Raise it for a long series, on
            which a chain needs longer to forget its start.
        thin: The number of steps from one draw to the next. A larger one takes longer, and makes
            the draws less alike.
        chains: The number of chains. The first starts from one block, and the others from ever more
            random changes.
        proposal: `"birth_death"` adds or removes a change, with the Hastings factor.
            `"birth_death_shift"` also moves one, and mixes faster. `"paper"` is the birth or death
            as the paper words it, taken as symmetric. **It is biased** towards too few blocks,
            since a birth from b blocks needs the factor `(n - b) / b`. That concerns the paper's
            description, for its authors' code was not available.
        rng: A seed or a NumPy generator. The same seed gives the same draws.
        threads: The number of threads, each of which runs whole chains. `None` uses all usable
            cores. Results do not depend on it.

    Returns:
        The draws, chain after chain, with their `acceptance_rates`. Their `signals` are drawn given
        each partition.

    Raises:
        ValueError: The data or a setting cannot be used, or the draws or steps pass their limits.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0, 2], 15))
        >>> draws = exactseg.metropolis_hastings(y, sigma=1, draws=5000, thin=10, rng=0)
        >>> exactseg.validate(exactseg.fit(y, sigma=1), draws).verdict
        'agrees'
    """
    options = Job(threads, progress)
    chains = check_integer("chains", chains, 1, _MAX_CHAINS)
    schedule = _read_schedule(draws, burn_in, thin, chains)
    moves = _PROPOSALS[check_choice("proposal", proposal, tuple(_PROPOSALS))]
    generator = make_generator(rng)
    request = Request.of(keywords)
    data = request.read(y, x, **{name: keywords.get(name) for name in PER_POINT})
    with options.again(data.points) as job:
        problem = request.resolve(data, job)
    if isinstance(problem, PaperProblem):
        source: object = observations_of(problem), problem.model.degree
    else:
        source = problem.series.capsule()
    starts = [(start, draw_seed(generator)) for start in _starts(problem, chains, generator)]
    with options.again() as job:
        traces = _portable.run_chains(
            source, problem.min_size, *_target(problem), moves, schedule, starts, job
        )
    sites, counts, accepted = zip(*traces, strict=True)
    return Draws._create(
        _problem=problem,
        _sites=np.concatenate(sites, dtype=np.intp),
        _offsets=np.concatenate([[0], *counts], dtype=np.intp).cumsum(),
        _signal_seed=draw_seed(generator),
        _n_chains=chains,
        _acceptance_rates=np.array(accepted) / (int(draws) * int(thin)),
    )
