"""`model=`, `prior=` and what comes with them, through the command, `fit_many` and Dask."""

import json

import numpy as np
import pandas as pd
import pytest

import exactseg
from exactseg import models, priors
from exactseg._command import main

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
_RNG, _LATE = np.random.default_rng(0), np.arange(84) >= 42
_HOURS, _PRICE = _RNG.integers(1, 5, 84), _RNG.normal(5, 1, 84).round(2)
TABLE = pd.DataFrame(
    {
        "day": pd.date_range("2024-01-01", periods=84),
        "hours": _HOURS,
        "visits": 50 * _HOURS,
        "price": _PRICE,
        "calls": _RNG.poisson(np.where(_LATE, 9, 3) * _HOURS),
        "sales": _RNG.normal(np.where(_LATE, 3, 1) * _PRICE).round(2),
        "load": _RNG.normal(4 * _LATE + 3 * (np.arange(84) % 7 > 4)).round(2),
        "state": np.where(_LATE, "busy", "idle"),
    }
)
# The column, the flags, and the keywords that they stand for.
FLAGS = {
    "exposure": (
        "calls",
        "--model poisson:shape=2,rate=0.5 --exposure hours --prior hazard:0.02",
        {"model": models.Poisson(2, 0.5), "exposure": TABLE["hours"], "prior": priors.Hazard(0.02)},
    ),
    "trials": (
        "calls",
        "--model binomial:1,9 --trials visits --prior beta_hazard:1,99",
        {
            "model": models.Binomial(1, 9),
            "trials": TABLE["visits"],
            "prior": priors.BetaHazard(1, 99),
        },
    ),
    "covariate": (
        "sales",
        "--model normal:degree=0+1,rho=none --covariate price --prior decay:0.1",
        {
            "model": models.Normal((0, 1), rho=None),
            "covariates": TABLE[["price"]],
            "prior": priors.Decay(0.1),
        },
    ),
    "season": (
        "load",
        "--season 7D --prior n_blocks:2=3,3=1",
        {"season": "7D", "prior": priors.NBlocks({2: 3, 3: 1})},
    ),
    "labels": ("state", "--model categorical", {"model": models.Categorical()}),
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv", index=False)
    pd.concat([TABLE.assign(shop="a"), TABLE.assign(shop="b")]).to_csv("shops.csv", index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("name", FLAGS)
@pytest.mark.parametrize("source", ["data.csv", "shops.csv --by shop --threads 1"])
def test_fit_gives_the_library_s_answer(run, name, source):
    column, flags, keywords = FLAGS[name]
    post = exactseg.fit(TABLE[column], TABLE["day"], **keywords)
    status, out, err = run(f"fit {source} --x day --y {column} {flags} --json")
    assert status == 0, err
    series = json.loads(out, parse_constant=pytest.fail)["series"][-1]
    assert series["changepoints"] == post.map.changepoints.tolist() == [42]
    assert series["log_normalizer"] == pytest.approx(post.log_normalizer, rel=1e-9)
    assert list(series["changes"][0]) == list(post.changes())


@pytest.mark.parametrize("name", FLAGS)
def test_validate_compares_with_the_stated_posterior(run, name):
    column, flags, keywords = FLAGS[name]
    post = exactseg.fit(TABLE[column], TABLE["day"], **keywords)
    indicators = np.zeros((1500, len(TABLE)), np.int8)
    for row, changepoints in zip(indicators, post.sample(1500, rng=0).changepoints, strict=True):
        row[changepoints] = 1
    np.save("draws.npy", indicators)
    status, out, err = run(f"validate data.csv draws.npy --x day --y {column} {flags} --json")
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["verdict"]) == (0, "agrees"), err
    assert report["p_value"] == pytest.approx(exactseg.validate(post, indicators).p_value)


def test_validate_prints_the_model_and_the_prior_that_it_assumed(run):
    np.save("draws.npy", np.full((50, 1), 10))
    status, out, _ = run(f"validate data.csv draws.npy --x day --y calls {FLAGS['exposure'][1]}")
    assert status == 1
    assert out.startswith("Poisson(shape=2.0, rate=0.5) under Hazard(p=0.02)\n")


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--model poison", "poisson"),
        ("--model poisson:mean=3", "shape, rate"),
        ("--model poisson:shape=high", "shape"),
        ("--model poisson --sigma 2", "sigma"),
        ("--model binomial", "trials"),
        ("--model poisson --trials visits", "trials"),
        ("--model poisson --exposure minutes", "hours"),
        ("--covariate price", "normal"),
        ("--prior hazard", "p"),
        ("--prior 0.5", "decay"),
        ("--model 3", "poisson"),
        ("--season often", "7D"),
    ],
)
def test_a_bad_flag_is_an_error_with_a_remedy(run, flags, remedy):
    status, out, err = run(f"fit data.csv --x day --y calls {flags}")
    assert (status, out) == (2, "")
    assert remedy in err


def assert_each_model_travels(executor):
    for column, _, keywords in FLAGS.values():
        alone = exactseg.fit(TABLE[column], TABLE["day"], **keywords)
        series = {"a": TABLE[column], "b": TABLE[column]}
        posts = exactseg.fit_many(series, x=TABLE["day"], executor=executor, **keywords)
        assert posts["b"].summary() == alone.summary()
        pd.testing.assert_frame_equal(posts["b"].to_frame(), alone.to_frame())
        pd.testing.assert_frame_equal(posts.changes()[:1].drop(columns="series"), alone.changes())


def test_fit_many_takes_every_kind_of_model():
    assert_each_model_travels(None)


def test_dask_takes_every_kind_of_model(tmp_path):
    from distributed import Client

    # Its scheduler pickles each task even where the worker is in this process.
    with Client(
        processes=False, n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://",
        dashboard_address=None, local_directory=tmp_path, silence_logs=50,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as client:  # fmt: skip
        assert_each_model_travels(client)
        custom = models.Custom(lambda starts, stop: -50.0 * ((starts < 9) & (stop > 9)))
        posts = exactseg.fit_many({"a": np.zeros(20)}, model=custom, executor=client)
    assert posts["a"].map.changepoints.tolist() == [9]
