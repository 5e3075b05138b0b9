"""Results are immutable, and their pickles open whole in every later release.

`python tests/test_stored_results.py` adds the file for a new stored format. Run it with the oldest
NumPy, whose pickles the newer ones open.
"""

import contextlib
import copy
import inspect
import io
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exactseg
from exactseg import models, priors
from exactseg._base.frozen import STORED_FORMAT
from exactseg._engine.problem import NoSignal

STORED = Path(__file__).parent / "stored"
CURRENT = STORED / f"format_{STORED_FORMAT}.pickle"


def make_results():
    rng = np.random.default_rng(0)
    y = rng.normal(size=40) + 5.0 * (np.arange(40) >= 25)
    hours = pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Paris", name="hour")
    frame = pd.DataFrame({"a": y, "b": rng.normal(size=40)}, hours)
    frame.iloc[7], frame.iloc[15, 1] = np.nan, 50.0
    post = exactseg.fit(y)
    with pytest.warns(UserWarning, match="1 series failed"):
        many = exactseg.fit_many({"good": y, ("bad", 2): []})
    return {
        "plain": post,
        "rich": exactseg.fit(frame, degree=1, weights=rng.uniform(1, 2, 40), outliers="drop"),
        "given": post.given(n_blocks=3),
        "map": post.map,
        "model": post.model,
        "exact draws": post.sample(5, rng=0),
        "chains": exactseg.metropolis_hastings(y, draws=3, burn_in=500, chains=2, rng=0),
        "many": many,
        "report": exactseg.validate(post, post.sample(500, rng=0)),
        "trend": exactseg.trend_filter(y, degree=1, penalty=3.0),
        "simulation": exactseg.datasets.paper_model(1, rng=0),
        **make_model_results(y, hours, rng),
    }


def make_model_results(y, hours, rng):
    counts = rng.poisson(np.repeat([2, 12], [25, 15]))
    labels = np.where(y > 2.5, "on", rng.choice(["off", "idle"], 40))
    weekly = y + 3.0 * (np.arange(40) % 5 == 0)
    mixed = np.c_[y, counts, counts, np.exp(y)]
    mixed[3, 0] = np.nan
    channels = [models.Variance(), models.Poisson(), models.NegativeBinomial(), "exponential"]
    lines = models.Normal(degree=(0, 1), rho=0.2)
    fits = {
        "hazard": {"y": y, "prior": priors.Hazard(0.05)},
        "channels": {"y": mixed, "model": channels, "prior": priors.BetaHazard(1, 20)},
        "exposure": {"y": counts, "x": hours, "model": "poisson", "exposure": np.full(40, 2.0)},
        "trials": {"y": counts, "model": "binomial", "trials": 30, "prior": priors.NBlocks({2: 1})},
        "labels": {"y": labels, "model": "categorical"},
        "ranks": {"y": y, "model": "ranks"},
        "regression": {"y": y, "model": lines, "covariates": rng.normal(size=(40, 1))},
        "lags": {"y": y, "model": models.MeanVariance(lags=1)},
        "season": {"y": weekly, "season": 5},
        "seasonal counts": {"y": counts, "model": "poisson", "season": 5},
        "auto": {"y": y, "model": "auto"},
        "custom": {"y": y, "model": models.Custom(lambda starts, stop: -abs(stop - starts - 20.0))},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", exactseg.ResidualWarning)
        posts = {name: exactseg.fit(**arguments) for name, arguments in fits.items()}
    return {**posts, "count draws": posts["trials"].sample(5, rng=0)}


MEMBERS = {
    "Posterior": "changepoint_prob n_blocks_prob map mean std log_normalizer model outliers "
    "changes blocks to_frame prior log_evidence season seasonal seasonal_factor candidates",
    "Partition": "changepoints n_blocks log_prob fitted",
    "Model": "degree sigma lam alpha v min_size",
    "Draws": "changepoints n_blocks n_chains acceptance_rates signals",
    "Posteriors": "items errors changes",
    "Validation": "verdict level tolerance p_value max_error n_draws n_chains effective_draws "
    "causes to_frame",
    "TrendFit": "fitted knots penalty degree duality_gap",
    "Simulation": "y signal changepoints degree sigma is_stand_in",
}


def members(result):
    values = {}
    for name in MEMBERS[type(result).__name__].split():
        with contextlib.suppress(NoSignal):
            value = getattr(result, name)
            values[name] = value() if callable(value) else value
    return values


def contents(value):
    """All that a user can read from it, as builtins."""
    if type(value).__name__ in MEMBERS:
        return contents(members(value))
    if type(value).__name__ in (*models.__all__, *priors.__all__):
        settings = inspect.signature(type(value)).parameters.keys() - {"log_evidence"}
        return {name: contents(getattr(value, name)) for name in settings}
    if hasattr(value, "items"):  # tables too
        return {str(name): contents(each) for name, each in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    if hasattr(value, "__iter__") and not isinstance(value, str):
        return {str(position): contents(each) for position, each in enumerate(value)}
    return value


def assert_holds(found, wanted):
    """A later release may add members and columns."""
    if isinstance(wanted, dict):
        assert "0" not in wanted or len(found) == len(wanted)
        for name, each in wanted.items():
            assert_holds(found[name], each)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=1e-8, abs=1e-10, nan_ok=True)
    else:
        assert found == wanted


@pytest.fixture(scope="module")
def results():
    return make_results()


@pytest.mark.parametrize("number", range(1, STORED_FORMAT + 1))
def test_stored_results_open_whole(number):
    opened, wanted = pickle.loads((STORED / f"format_{number}.pickle").read_bytes())
    assert_holds(contents(opened), wanted)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_answers_as_the_original_does(clone):
    results = make_results()
    assert_holds(contents(clone(results)), contents(results))


def test_pickles_name_nothing_private(results):
    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module if module.startswith("exactseg") else module.split(".")[0])
            return super().find_class(module, name)

    named = set()
    Recorder(io.BytesIO(pickle.dumps(results))).load()
    assert named - {"builtins", "zoneinfo"} == {"exactseg", "numpy"}


def test_a_pickle_from_a_later_format_is_refused(results, monkeypatch):
    stored = pickle.dumps(results["plain"])
    monkeypatch.setattr("exactseg._base.frozen.STORED_FORMAT", STORED_FORMAT - 1)
    with pytest.raises(ValueError, match="newer exactseg"):
        pickle.loads(stored)


def test_results_cannot_be_changed(results):
    for result in [*results.values(), *pickle.loads(pickle.dumps(results)).values()]:
        for name, value in members(result).items():
            with pytest.raises(AttributeError, match="cannot be changed"):
                setattr(result, name, None)
            assert not (isinstance(value, np.ndarray) and value.flags.writeable), name


if __name__ == "__main__":
    made = make_results()
    untouched = pickle.loads(pickle.dumps(made))  # so that most answers are computed on opening
    with CURRENT.open("xb") as file:
        pickle.dump((untouched, contents(made)), file, protocol=4)
