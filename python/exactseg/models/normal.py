"""Levels, trends and regressions in normal noise, with one variance or one per block."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from exactseg._base.scalars import check_integer, check_real
from exactseg._input.arrays import LARGEST_VALUE
from exactseg.models import _spread
from exactseg.models._binding import Binding
from exactseg.models._block_model import BlockModel, Unknown, optional
from exactseg.models._channel import Channel
from exactseg.models._polynomials import MAX_DEGREE
from exactseg.models._regression import NormalPrior, RegressionBinding
from exactseg.models._regressors import MAX_LAGS, Regressors, as_tuples, check_array

_Model = TypeVar("_Model", bound="_Regression")
_COEFFICIENT_PRIOR = ("coef_mean", "coef_cov", "coef_origin")
_HIGHEST_LEARNED_RHO = 0.999
_DEFAULT_RISE = 3.0
_LEAST_SIGNAL = 0.25  # of the variance of y


def _check_degree(degree: Any) -> int | tuple[int, ...]:
    note = ", or a tuple of them"
    if isinstance(degree, str) or np.ndim(degree) != 1 or len(degree) == 0:
        return check_integer("degree", degree, 0, MAX_DEGREE, note)
    return tuple(sorted({check_integer("degree", each, 0, MAX_DEGREE, note) for each in degree}))


class _Regression(BlockModel):
    """All that `Normal` and `MeanVariance` share."""

    _takes = frozenset({"weights", "covariates", "season"})
    degree: int | tuple[int, ...]
    mean: float | None
    rho: float | None
    lags: int
    rise: float
    coef_mean: Any
    coef_cov: Any
    coef_origin: Any

    def _set_shared(self, rho: Any, lags: Any, rise: Any, *coefficient_prior: Any) -> None:
        given = zip(_COEFFICIENT_PRIOR, coefficient_prior, (1, 2, 1), strict=True)
        self._set(
            rho=None if rho is None else check_real("rho", rho, -1.0, 1.0, "()"),
            lags=check_integer("lags", lags, 0, MAX_LAGS),
            rise=check_real("rise", rise, 1e-6, 1e6),
            **{name: check_array(name, value, dimensions) for name, value, dimensions in given},
        )

    def _shown(self) -> dict[str, Any]:
        usual = {"rho": 0, "lags": 0, "rise": _DEFAULT_RISE, **dict.fromkeys(_COEFFICIENT_PRIOR)}
        return {k: value for k, value in self.to_dict().items() if value != usual.get(k, ...)}

    def _check(self, channel: Channel) -> None:
        regressors = Regressors(channel, self.lags)
        regressors.check()
        if not regressors.names and (self.coef_mean, self.coef_cov) != (None, None):
            raise ValueError("The model has a prior on coefficients. Pass their covariates too.")
        if (self.rho or 0) < 0 and not _is_on_grid(channel):
            raise ValueError(
                "A negative rho needs points a whole number of steps apart, and x is uneven. "
                "Leave x out, or use a rho from 0 up."
            )

    def _open_settings(self, channel: Channel) -> list[str]:
        unused = _COEFFICIENT_PRIOR[2 if Regressors(channel, self.lags).names else 0 :]
        return [name for name in super()._open_settings(channel) if name not in unused]

    def _prepared(self: _Model, channel: Channel) -> _Model:
        regressors = Regressors(channel, self.lags)
        if not regressors.names:
            return self._filled(mean=channel.mean)
        # A stated mean is an intercept. A learned one is the level at the regressors' means.
        origin = regressors.mean * (self.mean is None)
        model = self._filled(
            coef_origin=as_tuples(origin), coef_mean=as_tuples(regressors.overall_fit()[0])
        )
        away = regressors.vector("coef_origin", model.coef_origin) - regressors.mean
        shift = float(away @ regressors.vector("coef_mean", model.coef_mean))
        return model._filled(mean=channel.mean + shift)

    def _noise_unknowns(self, channel: Channel, learns_sigma: bool) -> dict[str, Unknown]:
        regressors = Regressors(channel, self.lags)
        residuals = channel.y[channel.seen] - channel.mean
        if regressors.names:
            residuals = regressors.overall_fit()[1]
        residuals = residuals / channel.spread
        overall = max(float(residuals.std()), 1e-7)
        unknowns = {}
        if learns_sigma:
            steps = np.diff(residuals)
            steps -= np.median(steps) if len(steps) and np.max(self.degree) > 0 else 0.0
            local = _spread.robust_deviation(steps) / math.sqrt(2 * (1 - (self.rho or 0.0)))
            unit = channel.spread * channel.root_weight
            unknowns["sigma"] = Unknown(
                (local * unit, overall * unit), channel.least_noise, 10 * unit
            )
        if self.rho is None:
            correlation = float(residuals[1:] @ residuals[:-1]) / len(residuals) / overall**2
            lowest = -0.9 if _is_on_grid(channel) else 0.0
            unknowns["rho"] = Unknown((0.1, correlation), lowest, _HIGHEST_LEARNED_RHO, True)
        return unknowns

    def _with_coef_cov(self: _Model, channel: Channel, sigma: float, unit: float) -> _Model:
        """`sigma` is the noise's typical standard deviation, and coef_cov counts in `unit`."""
        regressors = Regressors(channel, self.lags)
        if self.coef_cov is not None or not regressors.names:
            return self
        noise = sigma / channel.root_weight
        covariance = regressors.default_covariance(
            (channel.spread / unit) ** 2, (noise / unit) ** 2
        )
        return self._with(coef_cov=as_tuples(covariance if self.lags else np.diag(covariance)))

    def _binding(
        self, channel: Channel, sigma: float, kappa: float, shape: float | None
    ) -> Binding:
        assert self.mean is not None
        assert self.rho is not None
        regressors = Regressors(channel, self.lags)
        prior = NormalPrior(
            tuple(np.atleast_1d(self.degree).tolist()),
            self.mean,
            sigma,
            kappa,
            shape,
            self.rho,
            self.rise,
        )
        if not regressors.names:
            return RegressionBinding(regressors, prior, np.empty(0), np.empty(0), np.empty((0, 0)))
        return RegressionBinding(
            regressors,
            prior,
            regressors.vector("coef_origin", self.coef_origin),
            regressors.vector("coef_mean", self.coef_mean),
            regressors.root_of(self.coef_cov) * (sigma if shape else 1.0),
        )


def _is_on_grid(channel: Channel) -> bool:
    data = channel.data
    steps = np.diff(data.grid[0][data.site_index]) / channel.spacing
    return bool(np.abs(steps - np.round(steps)).max(initial=0.0) < 1e-6)


class Normal(_Regression):
    """A level, a trend or a regression per block, in normal noise of one variance.

    A setting left at `None` is learned from the data, and `Posterior.model` has it filled in.
    `blocks()` shows `level`, `slope` and so on, and a coefficient for each covariate and lag.

    Args:
        degree: The degree of each block's polynomial, from 0 to 5. A higher one follows a curve
            with fewer changes. With a tuple such as `(0, 1)`, each block takes one of them, and
            `blocks()` gives the probability of each.
        sigma: The noise's standard deviation. A larger one finds fewer changes. By default it
            maximises the evidence.
        mean: The centre of the prior on a block's level, which is N(mean, scale ** 2). The levels
            of short blocks are pulled towards it. The default is the mean of y.
        scale: How far levels are expected to lie from `mean`. A larger one charges more for each
            block. The default is the standard deviation of y. Where sigma and the mean are learned,
            the noise's part is taken out of that, down to a half.
        rho: The noise's correlation between neighbours, or `None` to learn it. A larger one puts
            more of a slow drift down to noise, and so finds fewer changes. It falls off as
            `rho ** distance`, counted in the median spacing of x, and starts afresh in each block.
        lags: The number of earlier rows of y on which each point is regressed. Use it to find
            changes in the series' dynamics. Points that lack a lag are conditioned on.
        rise: How steep lines are expected to be. A line's rise across its block has `rise` times
            the level's standard deviation, and each further Legendre polynomial over the block is
            as large as that line. A larger one charges more for each sloped block.
        coef_mean: The centre of the prior on the coefficients of the covariates, and then of the
            lags. The prior is N(coef_mean, coef_cov). The default is the least-squares fit of the
            whole series.
        coef_cov: That prior's covariance, as one variance, one for each coefficient, or a matrix. A
            smaller one holds the blocks' coefficients closer together.
        coef_origin: The values of the covariates and lags at which the level is taken. The default
            is 0 if `mean` is given, which makes the level an intercept, and otherwise their means.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        A flat block is followed by a line.

        >>> y = np.random.default_rng(0).normal(np.arange(-50, 50).clip(0) / 5, 0.2)
        >>> post = exactseg.fit(y, model=exactseg.models.Normal(degree=(0, 1)))
        >>> post.blocks()["prob_degree_1"].round().tolist()
        [0.0, 1.0]
    """

    sigma: float | None
    scale: float | None

    def __init__(
        self,
        degree: int | Sequence[int] = 0,
        sigma: float | None = None,
        mean: float | None = None,
        scale: float | None = None,
        rho: float | None = 0.0,
        lags: int = 0,
        *,
        rise: float = _DEFAULT_RISE,
        coef_mean: Any = None,
        coef_cov: Any = None,
        coef_origin: Any = None,
    ) -> None:
        self._set(
            degree=_check_degree(degree),
            sigma=optional("sigma", sigma, 1 / LARGEST_VALUE, LARGEST_VALUE),
            mean=optional("mean", mean, -LARGEST_VALUE, LARGEST_VALUE),
            scale=optional("scale", scale, 1 / LARGEST_VALUE, LARGEST_VALUE),
        )
        self._set_shared(rho, lags, rise, coef_mean, coef_cov, coef_origin)

    def _prepared(self, channel: Channel) -> Normal:
        model = super()._prepared(channel)
        if (self.sigma, self.mean) == (None, None) and not Regressors(channel, self.lags).names:
            return model  # its scale follows the learned sigma
        away = 0.0 if self.mean is None else self.mean - channel.mean
        noise = (self.sigma or 0.0) / channel.root_weight
        return model._filled(scale=max(math.hypot(channel.spread, away), noise))

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        return self._noise_unknowns(channel, self.sigma is None)

    def _completed(self, channel: Channel, learned: Mapping[str, float]) -> Normal:
        sigma = self.sigma or learned["sigma"]
        # Near a scale of 0 all blocks would look alike, and their number would be free.
        signal = max(1 - (sigma / channel.root_weight / channel.spread) ** 2, _LEAST_SIGNAL)
        model = self._with(**learned)._filled(scale=channel.spread * math.sqrt(signal))
        return model._with_coef_cov(channel, sigma, 1.0)

    def _bind(self, channel: Channel) -> Binding:
        assert self.sigma is not None
        assert self.scale is not None
        ratio = self.sigma / self.scale
        return self._binding(channel, self.sigma, ratio * ratio, None)


class MeanVariance(_Regression):
    """A level, a trend or a regression per block, in normal noise whose variance changes too.

    It is `Normal`, but each block has its own variance, with the prior InvGamma(shape, scale).
    `blocks()` also shows each block's `sigma`, and `changes()` its `sigma_change`.

    Args:
        degree: As in `Normal`.
        mean: The centre of the prior on a block's level, which is N(mean, variance / kappa). The
            default is the mean of y.
        kappa: It acts as that many earlier points at `mean`, so a larger one pulls the levels
            closer to it. By default a block of typical variance has a level that varies as much as
            y does.
        shape: A larger one holds the variances closer together. The default is 1.5, or
            `(lags + 2) / 2` with lags.
        scale: `scale / shape` is a typical variance, so a larger one expects more noise. By default
            it maximises the evidence, or with lags follows the residual variance of the whole
            series.
        rho: As in `Normal`.
        lags: As in `Normal`.
        rise: As in `Normal`.
        coef_mean: The centre of the prior on the coefficients, which is N(coef_mean, variance *
            coef_cov).
        coef_cov: As in `Normal`, but per unit of the block's variance.
        coef_origin: As in `Normal`.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> y = np.random.default_rng(0).normal(5, np.repeat([1, 4], 100))
        >>> exactseg.fit(y, model="mean_variance").blocks()["sigma"].round().tolist()
        [1.0, 4.0]
    """

    kappa: float | None
    shape: float | None
    scale: float | None

    def __init__(
        self,
        degree: int | Sequence[int] = 0,
        mean: float | None = None,
        kappa: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
        rho: float | None = 0.0,
        lags: int = 0,
        *,
        rise: float = _DEFAULT_RISE,
        coef_mean: Any = None,
        coef_cov: Any = None,
        coef_origin: Any = None,
    ) -> None:
        self._set(
            degree=_check_degree(degree),
            mean=optional("mean", mean, -LARGEST_VALUE, LARGEST_VALUE),
            kappa=optional("kappa", kappa, 1e-30, 1e30),
            shape=optional("shape", shape, 1e-12, 1e15),
            scale=optional("scale", scale, 1e-300, 1e300),
        )
        self._set_shared(rho, lags, rise, coef_mean, coef_cov, coef_origin)

    def _prepared(self, channel: Channel) -> MeanVariance:
        model = super()._prepared(channel)
        if not self.lags:
            return model._filled(shape=_spread.DEFAULT_SHAPE)
        # As for the coefficients, the prior is worth lags + 2 points about the whole series' fit.
        shape = self.shape or (self.lags + 2) / 2
        noise = float(Regressors(channel, self.lags).overall_fit()[1].std()) * channel.root_weight
        return model._filled(shape=shape, scale=shape * max(noise, channel.least_noise) ** 2)

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        unknowns = self._noise_unknowns(channel, self.scale is None)
        if "sigma" in unknowns and channel.data.covariates is None:
            unknowns["sigma"] = unknowns["sigma"]._replace(lowest=_spread.least_typical(channel))
        return unknowns

    def _completed(self, channel: Channel, learned: Mapping[str, float]) -> MeanVariance:
        assert self.shape is not None
        assert self.mean is not None
        sigma = math.sqrt(self.scale / self.shape) if self.scale else learned["sigma"]
        reach = max(
            math.hypot(channel.spread, self.mean - channel.mean), sigma / channel.root_weight
        )
        model = self._filled(
            scale=self.shape * sigma**2, kappa=(sigma / reach) ** 2, rho=learned.get("rho")
        )
        return model._with_coef_cov(channel, sigma, sigma)

    def _bind(self, channel: Channel) -> Binding:
        assert self.kappa is not None
        assert self.shape is not None
        assert self.scale is not None
        sigma = math.sqrt(self.scale) / math.sqrt(self.shape)
        return self._binding(channel, sigma, self.kappa, self.shape)
