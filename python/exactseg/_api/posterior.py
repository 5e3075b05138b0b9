"""The public face of a posterior. The work is done in the modules that it calls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from exactseg._api.partition import Partition
from exactseg._base.frozen import Frozen, lazy, read_only
from exactseg._base.scalars import (
    check_choice,
    check_integer,
    check_level,
    check_real,
    make_generator,
)
from exactseg._base.types import Floats, Indices, Seed
from exactseg._draws.draws import Draws
from exactseg._draws.sampling import MAX_DRAWS, credible_band, sample
from exactseg._engine.solution import Solution
from exactseg._input.indices import read_changepoints, read_span
from exactseg.priors import Prior

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Posterior(Frozen):
    """The exact posterior over partitions and signals, from `fit`.

    It is immutable, pickles, and may be used from several threads. Costly results are computed on
    first use. All but `credible_band`, `sample` and the band in `plot` are exact given `model`.
    """

    _solution: Solution

    @property
    def changepoint_prob(self) -> Floats:
        """Entry t is the probability that `y[t]` opens a new block. Entry 0 is 0."""
        return self._solution.changepoint_prob

    @property
    def n_blocks_prob(self) -> Floats:
        """Entry b is the probability of b blocks; the length is n + 1."""
        return self._solution.n_blocks_prob

    @lazy
    def map(self) -> Partition:
        """The most probable partition."""
        return Partition._create(_solution=self._solution)

    @property
    def mean(self) -> Floats:
        """The signal's posterior mean, shaped like y.

        The signal is the expected y, per unit of exposure or per trial. Raises `ValueError` where
        the model has no signal, or its posterior has no mean.
        """
        return self._solution.problem.data.shaped(self._solution.mean)

    @property
    def std(self) -> Floats:
        """The signal's posterior standard deviation, shaped like y. Raises as `mean` does."""
        return self._solution.problem.data.shaped(self._solution.std)

    @property
    def seasonal(self) -> Floats | None:
        """The season's part of `mean`, shaped like y, or `None` without a season.

        `mean - seasonal` is the signal without the season, for counts too.

        Example:
            >>> y = np.tile([1.0, -1.0], 20) + np.repeat([0, 5], 20)
            >>> exactseg.fit(y, season=2, sigma=0.1).seasonal[:4].round(2).tolist()
            [1.0, -1.0, 1.0, -1.0]
        """
        seasonal = self._solution.seasonal
        return None if seasonal is None else self._solution.problem.data.shaped(seasonal)

    @property
    def seasonal_factor(self) -> Floats | None:
        """For counts, what the season multiplies the rate by, shaped like y. Otherwise `None`."""
        season = self._solution.problem.season
        if season is None or not season.is_factor.any():
            return None
        return season.data.shaped(season.factor)

    @property
    def season(self) -> tuple[float | str, ...] | None:
        """The periods in force, as `season=` takes them, or `None`. After `"auto"`, those found."""
        season = self._solution.problem.season
        return None if season is None else tuple(each.as_argument() for each in season.periods)

    @property
    def log_normalizer(self) -> float:
        """The log of the sum of all partitions' weights."""
        return self._solution.log_normalizer

    @property
    def error_bound(self) -> float:
        """No probability is further than this from the truth, rounding aside. At most `tol`."""
        return self._solution.error_bound

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood of y in its own units, with all constants, given `model` and
        `prior`. `None` for the paper's model, whose prior is centred on the data."""
        return self._solution.log_evidence

    @property
    def candidates(self) -> pd.DataFrame | None:
        """After `model="auto"`, the models that were tried, best first. Otherwise `None`.

        The columns are `model`, `score` and `log_evidence`. The score is the log evidence less a
        charge for each feature. Both come from draws, and from stretches of a long series.
        Each channel has its own candidates, so with several there is a column `channel` too.
        """
        if not (rows := self._solution.problem.candidates):
            return None
        import pandas as pd

        return pd.DataFrame(list(rows))

    @property
    def model(self) -> Any:
        """The model with every setting filled in: an `exactseg.Model` for the paper's, or one of
        `exactseg.models`. Where channels differ, it is a tuple with one for each.

        `fit(y, model=post.model, prior=post.prior, season=post.season)` repeats the posterior, once
        any `outliers` are set to NaN.
        """
        return self._solution.problem.public_model

    @property
    def prior(self) -> Prior:
        """The prior on partitions that is in force."""
        return self._solution.prior

    @property
    def outliers(self) -> Indices:
        """The indices that `outliers="drop"` treated as missing."""
        return read_only(self._solution.problem.outliers)

    def log_prob(self, changepoints: Any) -> float:
        """The log probability of the partition with these change points.

        It is `-inf` where a block is too short, or a change is at a missing point or within a tie.
        """
        points = self._solution.problem.data.points
        return self._solution.log_prob(read_changepoints(changepoints, points))

    def sample(self, size: int, *, rng: Seed = None) -> Draws:
        """Independent exact draws; at most 10,000,000."""
        size = check_integer("size", size, 1, MAX_DRAWS)
        return sample(self._solution, size, make_generator(rng))

    def prob_change_in(
        self, start: Any, stop: Any, *, by: Literal["index", "x"] = "index"
    ) -> float:
        """The probability of at least one change t with `start <= t < stop`.

        With `by="x"`, the range is `start <= x[t] < stop`. Dates and date strings always mean x.
        """
        solution = self._solution
        return solution.prob_change_in(*read_span(solution.problem.data, start, stop, by))

    def block_prob(self, start: Any, stop: Any, *, by: Literal["index", "x"] = "index") -> float:
        """The probability that `y[start:stop]` is exactly one block. `by` is as above."""
        first, last = read_span(self._solution.problem.data, start, stop, by)
        if first == last:
            raise ValueError(
                f"The span from {start} to {stop} is empty. Include at least one point."
            )
        return self._solution.block_prob(first, last)

    def given(self, *, n_blocks: int) -> Posterior:
        """The posterior conditional on this number of blocks, however unlikely that is."""
        solution = self._solution
        problem = solution.problem
        most = problem.data.sites // problem.min_size
        note = ", the most that min_size and the observed positions allow"
        n_blocks = check_integer("n_blocks", n_blocks, 1, most, note)
        if solution.n_blocks not in (None, n_blocks):
            raise ValueError(
                f"This posterior is already given n_blocks={solution.n_blocks}. "
                "Call given on the posterior that fit returned."
            )
        return Posterior._create(_solution=solution.given(n_blocks))

    def changes(
        self,
        level: float = 0.95,
        *,
        direction: Literal["rise", "drop"] | None = None,
        min_change: float = 0.0,
        of: str | None = None,
    ) -> pd.DataFrame:
        """A row per MAP change.

        `changepoint` is its index, `x` its position and `prob` the probability of a change at just
        that index. `[start, stop)` is the shortest window around it, inside its two blocks, whose
        `prob_change_in` reaches `level`; where none does, it is all of that range. `window_prob` is
        what it reaches, and `x_first` and `x_last` are its first and last positions.

        `step` is the new block's fit minus the old one's, both at `x`. From degree 1 there is also
        `slope_change`, and each model adds its own parameters, such as `rate_before`, `rate_after`
        or `sigma_change`. Each difference has a `_std`, which is conditional on the MAP partition,
        and infinite where the posterior has no variance. With channels, these columns begin with
        the channel's name.

        Args:
            level: The probability that each window must reach.
            direction: Keep only the rises, or only the drops.
            min_change: Keep only the changes of at least this size.
            of: The column that those two look at, such as `"slope_change"`. The default is the
                first: `step`, or `sigma_change` under `Variance`. Any one channel will do, unless
                the name begins with a channel's.

        Example:
            >>> y = np.repeat([0.0, 5, 4, 0], 20) + np.tile([-0.1, 0.1], 40)
            >>> post = exactseg.fit(y, sigma=0.1)
            >>> post.changes(direction="drop", min_change=2)["changepoint"].tolist()
            [60]
        """
        from exactseg._views.columns import wanted_changes
        from exactseg._views.tables import changes_table

        table = changes_table(self._solution, check_level(level))
        min_change = check_real("min_change", min_change, 0.0, float("inf"))
        if direction is not None:
            check_choice("direction", direction, ("rise", "drop"))
        elif min_change == 0 and of is None:
            return table
        return table[wanted_changes(self._solution, direction, min_change, of)].reset_index(
            drop=True
        )

    def blocks(self) -> pd.DataFrame:
        """A row per MAP block.

        `[start, stop)` is its range, `x_first` and `x_last` its first and last observed positions,
        `n_points` its observed points and `prob` its `block_prob`. `level`, `slope`, `quadratic`
        and so on are its polynomial in `x - x_first`, in days where x holds times. Other models
        show their own parameters, such as `rate` or `sigma`, and a coefficient per covariate. Each
        has a `_std`, which is conditional on the block.
        """
        from exactseg._views.tables import blocks_table

        return blocks_table(self._solution)

    def to_frame(self) -> pd.DataFrame:
        """A row per point: x and y under their own names, `mean`, `std`, the MAP's `fitted` and
        `block`, and `changepoint_prob`. A moment that does not exist is left out. A fit with a
        season also has `seasonal`."""
        from exactseg._views.tables import points_table

        return points_table(self._solution)

    def predict(self, x: Any, *, covariates: Any = None) -> pd.DataFrame:
        """The signal's posterior `mean` and `std` at new positions, with x as the index.

        A position between two points belongs to the block of the earlier one. Past either end, the
        nearest block goes on: no further change is assumed. `std` leaves the noise out.

        Args:
            x: One position or several, in any order, of the kind that the fit's x holds.
            covariates: Their values at those positions, if the fit has any.

        Raises:
            ValueError: The model has no signal, or it has lags and x is neither a position of the
                data nor the next one.

        Example:
            >>> post = exactseg.fit(2.0 * np.arange(20), degree=1, sigma=0.1)
            >>> post.predict([20, 25])["mean"].round(1).tolist()
            [40.0, 50.0]
        """
        from exactseg._views.tables import prediction_table

        return prediction_table(self._solution, x, covariates)

    def credible_band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        rng: Seed = None,
        draws: int | None = None,
    ) -> tuple[Floats, Floats]:
        """`(lower, upper)` for the signal, estimated from exact draws.

        A pointwise band holds each value with probability `level`; a simultaneous one holds the
        whole signal, in all channels. `draws` defaults to 2,000, or more for a level above 0.99.
        """
        return credible_band(
            self._solution, check_level(level), simultaneous, make_generator(rng), draws
        )

    def summary(self) -> str:
        """A short text: the model, how it was chosen, and the changes."""
        from exactseg._views.text import summary

        return summary(self._solution)

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        level: float = 0.95,
        rng: Seed = 0,
    ) -> Figure:
        """Draw the data, the mean, the pointwise band and the MAP changes with their windows, above
        the change probabilities. Needs the extra `plot`.

        `ax` is one axes per channel, and optionally one more for the probabilities.
        """
        from exactseg._views.plots import plot_posterior

        return plot_posterior(self._solution, ax, check_level(level), make_generator(rng))

    def plot_n_blocks(self, ax: Axes | None = None) -> Figure:
        """Draw the distribution of the number of blocks. Needs the extra `plot`."""
        from exactseg._views.plots import plot_n_blocks

        return plot_n_blocks(self._solution, ax)

    def _stored(self) -> dict[str, Any]:
        return self._solution.stored()

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(_solution=Solution.restored(stored))

    def __repr__(self) -> str:
        from exactseg._views.text import one_line

        return one_line(self._solution)

    def _repr_html_(self) -> str:
        from exactseg._views.text import html

        return html(self._solution)
