import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import gammaln, softmax

import exactseg
from exactseg import models, priors, validate
from exactseg._command import main

COAL = exactseg.datasets.load("coal")
YEARS, COUNTS = COAL["year"].to_numpy(), COAL["disasters"].to_numpy()
ONE_SWITCH = {"model": models.Poisson(1, 1), "prior": priors.NBlocks({2: 1})}
POST = exactseg.fit(COUNTS, YEARS, **ONE_SWITCH)

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


def switches(counts=COUNTS, rate=1.0):
    """(2, 1500) exact draws of the first late index, from 0 to n, by the textbook's formula."""
    events, seen = (np.r_[0, np.cumsum(v)] for v in (np.nan_to_num(counts), ~np.isnan(counts)))
    sides = (events, seen), (events[-1] - events, seen[-1] - seen)
    log_weights = sum(gammaln(1 + k) - (1 + k) * np.log(rate + m) for k, m in sides)
    return np.random.default_rng(0).choice(len(events), (2, 1500), p=softmax(log_weights))


def said(report):
    return " ".join(report.causes)


def test_every_way_to_hold_a_switch_point_gives_the_same_report():
    index = switches()
    wanted = validate(POST, index[..., None])
    assert (wanted.verdict, wanted.n_chains) == ("agrees", 2)
    within_gap = np.random.default_rng(0).uniform(0.01, 0.99, index.shape)
    variables = {"switchpoint": YEARS[index], "early": within_gap}
    dataset = xr.Dataset({name: (("chain", "draw"), each) for name, each in variables.items()})
    for draws, keywords in (
        (index, {}),
        (index.tolist(), {}),
        (index + 1, {"one_based": True}),
        (YEARS[index] - 1, {"end_of_block": True}),
        (YEARS[index] - within_gap, {}),
        ((index - within_gap).astype(np.float32), {"end_of_block": True}),
        ({"tau": index, "rate": within_gap}, {}),
        (dataset, {}),
        (dataset["switchpoint"].T, {}),
        (xr.DataTree.from_dict({"posterior": dataset}), {}),
    ):
        report = validate(POST, draws, **keywords)
        assert (report.n_chains, report.max_error) == (2, wanted.max_error)
    assert "values of x" in pickle.loads(pickle.dumps(report)).summary()
    assert validate(POST, index.ravel()).verdict == "agrees"
    assert validate(POST, pd.DataFrame({"s": index.ravel(), "e": 1.5}), var_name="s")
    dates = pd.date_range("1900", periods=len(COUNTS), freq="YS").to_numpy()
    assert validate(exactseg.fit(COUNTS, dates, **ONE_SWITCH), dates[index])


@pytest.mark.parametrize(
    ("draws", "keywords", "remedy"),
    [
        (YEARS[switches()] - 1, {}, "too low.*pass end_of_block=True"),
        (switches() + 1, {}, "too high.*pass one_based=True"),
        (switches(), {"end_of_block": True}, "too high.*Leave out end_of"),
        (switches(), {"one_based": True}, "too low.*Leave out one_based"),
    ],
)
def test_draws_that_are_off_by_one_are_told_the_remedy(draws, keywords, remedy):
    report = validate(POST, draws, **keywords)
    assert report.verdict == "disagrees"
    assert re.search(f"merely off by one index.*{remedy}", said(report))


def test_other_misreadings_are_named():
    halves = exactseg.fit(COUNTS, np.arange(112) / 2, **ONE_SWITCH)
    assert 'Pass by="x"' in said(validate(halves, switches() / 2))
    assert validate(halves, switches() / 2, by="x")
    free = exactseg.fit(COUNTS, model=ONE_SWITCH["model"])
    assert re.search(r"given\(n_blocks=2\).*off by one", said(validate(free, switches() - 1)))
    learned = exactseg.fit(COUNTS, model="poisson", prior="n_blocks:2")
    assert "Learned from the data" in said(validate(learned, switches() + 9))
    with pytest.raises(ValueError, match=r"run from 18\d\d .*indices 0 to 111.*own x"):
        validate(free, YEARS[switches()])


def test_a_wrong_prior_is_not_taken_for_a_shift():
    causes = said(validate(POST, switches(rate=10)))
    assert 8 < float(re.search(r"fit rate = ([\d.]+) in place of 1", causes)[1]) < 12
    assert "merely" not in causes


def test_a_switch_at_an_end_means_no_change():
    flat = COUNTS[:25]
    index = switches(flat)
    ends = np.isin(index, (0, 25)).sum()
    report = validate(exactseg.fit(flat, **ONE_SWITCH), index)
    assert (report.verdict, report.n_draws) == ("agrees", 3000 - ends)
    assert f"Left out {ends:,} draw(s) with a switch point at an end" in report.summary()
    for weight, verdict in ((2, "agrees"), (1, "disagrees")):
        both = exactseg.fit(flat, model="poisson:1,1", prior=priors.NBlocks({1: weight, 2: 24}))
        assert validate(both, index).verdict == verdict
    too_many = np.where(np.arange(1500) % 10 == 0, 0, switches())
    assert "which the prior rules out" in said(validate(POST, too_many))


def test_a_switch_may_fall_on_a_missing_year():
    gappy = np.where(np.isin(YEARS, (1890, 1934)), np.nan, COUNTS)
    post, years = exactseg.fit(gappy, YEARS, **ONE_SWITCH), YEARS[switches(gappy)] - 1
    report = validate(post, years, end_of_block=True)
    assert report.verdict == "agrees"
    assert "where y is missing" in report.summary()
    assert "merely off by one" in said(validate(post, years))


def test_several_switch_points_in_any_order():
    post = exactseg.fit(COUNTS, YEARS, model="poisson:1,1", prior="n_blocks:3")
    pairs = np.array(post.sample(3000, rng=0).changepoints)[:, ::-1]
    assert validate(post, YEARS[pairs])
    assert validate(post, {"switch": pairs - 0.5})


SPREAD = np.random.default_rng(0).normal(0, np.repeat([1, 3], 20))


@pytest.mark.parametrize(
    ("y", "model", "slip", "cause"),
    [
        (COUNTS[20:60], "normal:sigma=1,mean=2,scale=3", "sigma=1.4", r"sigma = 1\.[34]"),
        (SPREAD, "variance:mean=0,shape=2,scale=2", "scale=12", r"scale = 1[0-3]"),
        (SPREAD, "mean_variance:mean=0,kappa=1,shape=2,scale=2", "kappa=0.02", r"kappa = 0\.0"),
        (COUNTS[20:60], "negative_binomial:size=9,a=9,b=2", "size=2", "size = [12]"),
        (COUNTS[20:60] > 1, "binomial:a=1,b=1", "a=6", "a = [56]"),
        (np.abs(SPREAD), "exponential:shape=1,rate=1", "rate=8", "rate = [78]"),
        (COUNTS[20:60], "categorical:concentration=1", "concentration=0.2", r"n = 0\.[12]"),
    ],
)
def test_a_slip_in_a_setting_is_named_under_any_model(y, model, slip, cause):
    post, wrong = (exactseg.fit(y, model=each) for each in (model, f"{model},{slip}"))
    assert re.search(cause, said(validate(post, wrong.sample(3000, rng=0))))


@pytest.mark.parametrize("model", [None, "poisson:1,1"])
@pytest.mark.parametrize(
    ("stated", "sampled", "cause"),
    [
        ("decay:0.5", "decay:0.1", r"Decay\(0\.(09|1)"),
        ("beta_hazard:1,9", "hazard:0.01", r"Hazard\(0\.0(09|1)"),
    ],
)
def test_another_prior_is_named(model, stated, sampled, cause):
    y = COUNTS[20:60]
    post, wrong = (exactseg.fit(y, model=model, prior=each) for each in (stated, sampled))
    assert re.search(cause, said(validate(post, wrong.sample(4000, rng=0))))


@pytest.mark.parametrize("prior", [None, "hazard:0.05", "n_blocks:2", "n_blocks:1=1,2=1"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"sigma": 1.0},
        {"model": "ranks:bins=3"},
        {"model": "normal:degree=0+1,rho=0.2", "min_size": 3},
        {"model": "poisson", "season": 4},
        {"model": models.Custom(lambda starts, stop: np.log(stop - starts) / 2)},
    ],
)
def test_wrong_switch_points_get_a_report_under_any_posterior(keywords, prior):
    post = exactseg.fit(COUNTS[30:54], prior=prior, **keywords)
    wrong = np.random.default_rng(0).choice([0, 4, 20], 300)
    assert validate(post, wrong).verdict == "disagrees"


def test_the_command_reads_a_switch_point(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    COAL.to_csv("coal.csv", index=False)
    for number, chain in enumerate(switches()):
        table = pd.DataFrame({"lp__": -170.5, "e": 3.1, "s": chain + 1, "sd": 1})
        (tmp_path / f"{number}.csv").write_text(f"# model = coal\n{table.to_csv(index=False)}")
    np.save("years.npy", YEARS[switches()] - 1)
    for draws, status, wanted in (
        ("0.csv 1.csv --var-name s --one-based", 0, "3,000 draw(s) in 2 chain(s)"),
        ("0.csv 1.csv --var-name s", 1, "pass --one-based"),
        ("years.npy --end-of-block", 0, "3,000 draw(s) in 2 chain(s)"),
        ("years.npy --draws-in x --json", 1, "pass --end-of-block"),
    ):
        command = f"validate coal.csv {draws} --model poisson:shape=1,rate=1 --prior n_blocks:2"
        assert main(command.split()) == status
        assert wanted in capsys.readouterr().out
