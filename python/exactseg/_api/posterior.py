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
    """The exact posterior over partitions and signals, as `fit` returns it.

    A partition is one way to cut the series into blocks, and the signal is the series without its
    noise. The most probable partition is called the MAP, for maximum a posteriori.

    Every result is exact given `model`, except for `sample`, `credible_band` and the band in
    `plot`, which come from exact draws. Costly results are computed on first use. A posterior
    cannot be changed. It can be pickled, and used from several threads.

    Examples:
        >>> nile = exactseg.datasets.load("nile")
        >>> post = exactseg.fit(nile["volume"], nile["year"], sigma=128)
        >>> post.map.changepoints
        array([28])
        >>> post.changepoint_prob[27:30].round(2).tolist()
        [0.12, 0.77, 0.04]
        >>> post.mean[[0, -1]].round(-1).tolist()
        [1100.0, 850.0]
    """

    _solution: Solution

    @property
    def changepoint_prob(self) -> Floats:
        """For each index t, the probability that `y[t]` opens a new block. Entry 0 is 0."""
        return self._solution.changepoint_prob

    @property
    def n_blocks_prob(self) -> Floats:
        """For each b from 0 to n, the probability that the series has exactly b blocks."""
        return self._solution.n_blocks_prob

    @lazy
    def map(self) -> Partition:
        """The most probable partition, or MAP."""
        return Partition._create(_solution=self._solution)

    @property
    def mean(self) -> Floats:
        """The signal's posterior mean, averaged over all partitions and shaped like y.

        The signal is the expected y, per unit of exposure or per trial where those are given.

        Raises:
            ValueError: The model has no signal, or the signal's posterior has no mean.
        """
        return self._solution.problem.data.shaped(self._solution.mean)

    @property
    def std(self) -> Floats:
        """The signal's posterior standard deviation, shaped like y. It leaves the noise out.

        Near a change the posterior has two peaks, so use `credible_band` for a band.

        Raises:
            ValueError: The model has no signal, or the signal's posterior has no variance.
        """
        return self._solution.problem.data.shaped(self._solution.std)

    @property
    def seasonal(self) -> Floats | None:
        """The season's part of `mean`, shaped like y, or `None` without a season.

        `mean - seasonal` is the signal without the season, for counts too.

        Examples:
            >>> y = np.tile([1.0, -1.0], 20) + np.repeat([0, 5], 20)
            >>> exactseg.fit(y, season=2, sigma=0.1).seasonal[:4].round(2).tolist()
            [1.0, -1.0, 1.0, -1.0]
        """
        seasonal = self._solution.seasonal
        return None if seasonal is None else self._solution.problem.data.shaped(seasonal)

    @property
    def seasonal_factor(self) -> Floats | None:
        """What the season multiplies a rate of counts by, shaped like y.

        It is `None` without a season, and for models that are not of counts.
        """
        season = self._solution.problem.season
        if season is None or not season.is_factor.any():
            return None
        return season.data.shaped(season.factor)

    @property
    def season(self) -> tuple[float | str, ...] | None:
        """The periods in force, in the form that `season=` takes, or `None` without a season.

        After `"auto"`, they are the periods that were found.
        """
        season = self._solution.problem.season
        return None if season is None else tuple(each.as_argument() for each in season.periods)

    @property
    def log_normalizer(self) -> float:
        """The log of the sum of all partitions' weights. To compare models, use `log_evidence`."""
        return self._solution.log_normalizer

    @property
    def error_bound(self) -> float:
        """The most by which any probability is off, rounding aside. It is at most `tol`."""
        return self._solution.error_bound

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood of y, given `model` and `prior`.

        It is in the units of y and includes all constants, so a larger value means a better model
        of the same data. It is `None` for the paper's model, whose prior is centred on the data.
        """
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
        """The model, with every setting filled in.

        The paper's model is an `exactseg.Model`, and any other is one of `exactseg.models`. Where
        channels differ, it is a tuple with one model for each.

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
        """Compute the log of the posterior probability of one partition.

        Args:
            changepoints: The indices that open its blocks, without 0. An empty list is one block.

        Returns:
            The log probability. It is `-inf` if a block is too short, or if a change lies at a
            missing point or between points with equal x.

        Raises:
            ValueError: An index is repeated, or is not a whole number from 1 to n - 1.

        Examples:
            >>> post = exactseg.fit(exactseg.datasets.load("nile")["volume"], sigma=128)
            >>> round(post.log_prob([28]), 1), round(post.log_prob([]), 1)
            (-0.3, -29.2)
        """
        points = self._solution.problem.data.points
        return self._solution.log_prob(read_changepoints(changepoints, points))

    def sample(self, size: int, *, rng: Seed = None) -> Draws:
        """Draw partitions and their signals, independently and exactly.

        Args:
            size: The number of draws, at most 10,000,000.
            rng: A seed or a NumPy generator. The same seed gives the same draws.

        Returns:
            The draws. Their signals are made when they are first asked for.

        Raises:
            ValueError: `size` is out of range, or the draws would hold more than 500,000,000 change
                points.

        Examples:
            >>> post = exactseg.fit(np.repeat([0, 10], 20), sigma=1)
            >>> draws = post.sample(1000, rng=0)
            >>> sum(20 in changepoints for changepoints in draws.changepoints)
            1000
        """
        size = check_integer("size", size, 1, MAX_DRAWS)
        return sample(self._solution, size, make_generator(rng))

    def prob_change_in(
        self, start: Any, stop: Any, *, by: Literal["index", "x"] = "index"
    ) -> float:
        """Compute the probability of at least one change in a range.

        Args:
            start: The first index of the range.
            stop: The index after its last, so that a change t counts if `start <= t < stop`.
            by: With `"x"`, start and stop are positions, and a change t counts if
                `start <= x[t] < stop`. Dates and date strings always mean x.

        Returns:
            The exact probability.

        Raises:
            ValueError: The range is reversed, or lies outside the series.

        Examples:
            >>> nile = exactseg.datasets.load("nile")
            >>> post = exactseg.fit(nile["volume"], nile["year"], sigma=128)
            >>> round(post.prob_change_in(1897, 1901, by="x"), 2)
            0.99
        """
        solution = self._solution
        return solution.prob_change_in(*read_span(solution.problem.data, start, stop, by))

    def block_prob(self, start: Any, stop: Any, *, by: Literal["index", "x"] = "index") -> float:
        """Compute the probability that `y[start:stop]` is exactly one block.

        Args:
            start: The index that opens the block.
            stop: The index that opens the next block, or n for the last block.
            by: With `"x"`, start and stop are positions, as in `prob_change_in`.

        Returns:
            The exact probability.

        Raises:
            ValueError: The range is empty or reversed, or lies outside the series.

        Examples:
            >>> post = exactseg.fit(exactseg.datasets.load("nile")["volume"], sigma=128)
            >>> round(post.block_prob(0, 28), 2)
            0.76
        """
        first, last = read_span(self._solution.problem.data, start, stop, by)
        if first == last:
            raise ValueError(
                f"The span from {start} to {stop} is empty. Include at least one point."
            )
        return self._solution.block_prob(first, last)

    def given(self, *, n_blocks: int) -> Posterior:
        """Condition the posterior on a number of blocks, however unlikely that number is.

        Args:
            n_blocks: The number of blocks, which is one more than the number of changes.

        Returns:
            A new posterior, with the same model.

        Raises:
            ValueError: The series cannot hold that many blocks, the work would pass the limit on
                time or memory, or this posterior is already given another number.

        Examples:
            >>> post = exactseg.fit([0, 0, 0, 10, 10, 10, 11, 11, 11], sigma=1)
            >>> post.map.changepoints
            array([3])
            >>> post.given(n_blocks=3).map.changepoints
            array([3, 6])
        """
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
        """List the changes of the most probable partition, with their windows and sizes.

        A change's window is the shortest range around it that holds a change with probability
        `level`. It stays inside the change's two blocks. If the change itself is in doubt, the
        window is both blocks, and `window_prob` is below `level`.

        | Column | Meaning |
        | --- | --- |
        | `changepoint`, `x` | The index and the position that open the new block |
        | `prob` | The probability of a change at exactly that index |
        | `start`, `stop` | The window, as a range of indices |
        | `window_prob` | The probability of at least one change in the window |
        | `x_first`, `x_last` | The window's first and last positions |
        | `step` | The new block's fit minus the old block's fit, both taken at `x` |
        | `slope_change` | The same for the slope, from degree 1 |

        Each model adds its own parameters, such as `rate_before`, `rate_after` or `sigma_change`.
        Each difference has a standard deviation, such as `step_std`. That is conditional on the MAP
        partition, and is infinite where the posterior has no variance. With several channels, the
        names of the sizes begin with the channel's name.

        Args:
            level: The probability that each window must reach. A higher one gives wider windows.
            direction: `"rise"` keeps only the rises, and `"drop"` only the drops.
            min_change: Only the changes of at least this size are kept.
            of: The column that `direction` and `min_change` look at, such as `"slope_change"`. The
                default is `step`, or `sigma_change` under `Variance`. A change is kept if any one
                channel passes, unless the name begins with a channel's.

        Returns:
            A table with a row per change, in the order of the series.

        Raises:
            ValueError: `level` is not between 0 and 1, or the model has no such size as `of`.

        Examples:
            >>> post = exactseg.fit(np.repeat([0, 5, 4, 0], 20), sigma=0.1)
            >>> post.changes()[["changepoint", "prob", "step"]].round(2)
               changepoint  prob  step
            0           20   1.0   5.0
            1           40   1.0  -1.0
            2           60   1.0  -4.0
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
        """List the blocks of the most probable partition, with their parameters.

        | Column | Meaning |
        | --- | --- |
        | `start`, `stop` | The block, as a range of indices |
        | `x_first`, `x_last` | Its first and last observed positions |
        | `n_points` | The number of its observed points |
        | `prob` | The probability of exactly this block, as from `block_prob` |
        | `level`, `slope`, `quadratic` and so on | Its polynomial in `x - x_first` |

        Where x holds times, the polynomial counts them in days. Other models show their own
        parameters, such as `rate` or `sigma`, and a coefficient per covariate. Each parameter has a
        standard deviation, such as `level_std`, which is conditional on the block.

        Returns:
            A table with a row per block, in the order of the series.

        Examples:
            >>> post = exactseg.fit(exactseg.datasets.load("nile")["volume"])
            >>> post.blocks()[["start", "stop", "level"]].round()
               start  stop   level
            0      0    28  1098.0
            1     28   100   850.0
        """
        from exactseg._views.tables import blocks_table

        return blocks_table(self._solution)

    def to_frame(self) -> pd.DataFrame:
        """Put the data and the results for each point side by side.

        Returns:
            A table with a row per point. It has x and y under their own names, `mean`, `std`, the
            MAP's `fitted` signal and `block` number, and `changepoint_prob`. A fit with a season
            also has `seasonal`. A moment that does not exist is left out.

        Examples:
            >>> nile = exactseg.datasets.load("nile")
            >>> list(exactseg.fit(nile["volume"], nile["year"]).to_frame())
            ['year', 'volume', 'mean', 'std', 'fitted', 'block', 'changepoint_prob']
        """
        from exactseg._views.tables import points_table

        return points_table(self._solution)

    def predict(self, x: Any, *, covariates: Any = None) -> pd.DataFrame:
        """Compute the signal's posterior mean and standard deviation at new positions.

        A position between two points belongs to the block of the earlier one. Past either end, the
        nearest block goes on, so no further change is assumed.

        Args:
            x: One position or several, in any order, of the kind that the fit's x holds.
            covariates: The covariates' values at those positions, if the fit has any.

        Returns:
            A table with the columns `mean` and `std`, and x as its index. `std` leaves the noise
            out.

        Raises:
            ValueError: The model has no signal, or it has lags and x is neither a position of the
                data nor the next one.

        Examples:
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
        """Estimate a credible band for the signal, from exact draws.

        Args:
            level: The probability that the band holds the signal. A higher one widens it.
            simultaneous: If false, the band holds each value with probability `level`. If true, it
                is widened until it holds the whole signal, in all channels, with that probability.
            rng: A seed or a NumPy generator. The same seed gives the same band.
            draws: The number of draws. More give smoother edges, and take longer. The default is
                2,000, or more for a level above 0.99.

        Returns:
            The lower and the upper edge, each shaped like y.

        Raises:
            ValueError: The model has no signal, or `level` is too near 1 to estimate from draws.

        Examples:
            >>> post = exactseg.fit(np.repeat([0, 10], 16), sigma=1)
            >>> lower, upper = post.credible_band(rng=0)
            >>> print(f"{lower[24]:.1f} to {upper[24]:.1f}")
            9.5 to 10.5
        """
        return credible_band(
            self._solution, check_level(level), simultaneous, make_generator(rng), draws
        )

    def summary(self) -> str:
        """Describe the result in a few sentences.

        Returns:
            A text that says where the series changes and how, which model was used, and how its
            settings were chosen. With more than eight changes, it only counts them.

        Examples:
            >>> nile = exactseg.datasets.load("nile")
            >>> print(exactseg.fit(nile["volume"], nile["year"]).summary())
            volume: 100 points, year 1871 to 1970
            Most probable partition: 1 change.
              At 1899 (index 28) the level drops from 1098 to 850. Probability ...
        """
        from exactseg._views.text import summary

        return summary(self._solution)

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        level: float = 0.95,
        rng: Seed = 0,
    ) -> Figure:
        """Draw the data and the posterior, above the probability of a change at each point.

        Each channel shows its data, the posterior mean with its pointwise band, and the MAP changes
        with their windows. Where blocks have their own spread, a green band shows it. For labels, a
        green strip along each label is as thick as its share. If one channel has no signal, the
        others show the MAP's fit in place of the mean and its band.

        Args:
            ax: One Matplotlib axes per channel, and optionally one more for the probabilities.
                `None` makes a new figure, for at most 16 channels.
            level: The probability of the band and of the windows. A higher one widens both.
            rng: A seed or a NumPy generator, for the draws behind the band.

        Returns:
            The figure. Its `savefig` method saves it.

        Raises:
            ImportError: Matplotlib is not installed. It comes with the extra `plot`.
            ValueError: `ax` holds the wrong number of axes.

        Examples:
            >>> nile = exactseg.datasets.load("nile")
            >>> exactseg.fit(nile["volume"], nile["year"]).plot().savefig("nile.png")
        """
        from exactseg._views.plots import plot_posterior

        return plot_posterior(self._solution, ax, check_level(level), make_generator(rng))

    def plot_n_blocks(self, ax: Axes | None = None) -> Figure:
        """Draw the probability of each number of blocks.

        Args:
            ax: The Matplotlib axes to draw on. `None` makes a new figure.

        Returns:
            The figure.

        Raises:
            ImportError: Matplotlib is not installed. It comes with the extra `plot`.

        Examples:
            >>> post = exactseg.fit(exactseg.datasets.load("nile")["volume"])
            >>> post.plot_n_blocks().savefig("blocks.png")
        """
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
