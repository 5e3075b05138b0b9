"""The verdicts of `validate`. bench/verdicts.py repeats the studies over more seeds."""

import pickle
import re
import subprocess
import sys
import warnings
from collections import Counter
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import sparse

import exactseg
from cases import alternating
from exactseg import validate
from exactseg._validation.mixing import Batches, autocorrelation_times
from reference import Reference

Y = alternating(60, 20)


@pytest.fixture(scope="module")
def post():
    return exactseg.fit(Y, sigma=1.0)


@pytest.fixture(scope="module")
def exact(post):
    return post.sample(20_000, rng=1).changepoints


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # it announces its next version
        return pytest.importorskip("arviz")


def indicators(draws, points=60):
    array = np.zeros((len(draws), points), dtype=np.int8)
    for row, changepoints in zip(array, draws, strict=True):
        row[changepoints] = 1
    return array


def sticky(post, size, seed):
    which = np.cumsum(np.random.default_rng(seed).random(size) < 0.1)
    return indicators(post.sample(which[-1] + 1, rng=seed).changepoints)[which]


def assert_disagrees(report, cause):
    assert report.verdict == "disagrees"
    assert not report
    assert re.search(cause, " ".join(report.causes)), report


def test_exact_draws_agree(post):
    verdicts = Counter(validate(post, post.sample(5000, rng=seed)).verdict for seed in range(8))
    assert verdicts == {"agrees": 8}


def test_sticky_draws_are_not_accused(post):
    reports = [validate(post, sticky(post, 5000, seed)) for seed in range(8)]
    assert "disagrees" not in [report.verdict for report in reports]
    assert 5000 / 19 / 3 < np.median([report.effective_draws for report in reports]) < 5000 / 19


def test_the_corrected_sampler_agrees(post):
    draws = exactseg.metropolis_hastings(Y, sigma=1.0, draws=5000, thin=20, rng=0, threads=1)
    report = validate(post, draws)
    assert report
    assert (report.n_draws, report.n_chains, report.causes) == (20_000, 4, ())


def test_the_papers_proposal_disagrees(post):
    draws = exactseg.metropolis_hastings(Y, sigma=1.0, draws=5000, proposal="paper", rng=0)
    assert_disagrees(validate(post, draws), "Hastings factor")


@pytest.mark.parametrize(("shift", "cause"), [(1, "1 too high"), (-1, "1 too low")])
def test_indices_off_by_one_disagree(post, exact, shift, cause):
    draws = [each[(each > 1) & (each < 59)] + shift for each in exact]
    assert_disagrees(validate(post, draws), cause)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"lam": 0.56}, r"lam = 0\.5[5-7]"), ({"sigma": 1.05}, r"1\.0[4-6] times")],
)
def test_another_model_disagrees_and_is_named(post, settings, cause):
    draws = exactseg.fit(Y, **{"sigma": 1.0} | settings).sample(20_000, rng=0)
    report = validate(post, draws)
    assert_disagrees(report, cause)
    assert len(report.causes) == 1


def test_independent_indicators_disagree(post):
    draws = np.random.default_rng(0).random((20_000, 60)) < post.changepoint_prob
    assert_disagrees(validate(post, draws), "do not occur together")


def test_a_mode_never_visited_disagrees(post, exact):
    assert_disagrees(validate(post, [each for each in exact if 20 not in each]), "no draw.* 20,")


def test_a_short_burn_in_is_named(post, exact):
    rng = np.random.default_rng(0)
    early = [rng.choice(np.arange(1, 60), 6, replace=False) for _ in range(20)]
    chains = [early + exact[start : start + 200] for start in range(0, 10_000, 200)]
    assert_disagrees(validate(post, chains), "burn-in")


@pytest.mark.parametrize("settings", [{}, {"sigma": 0.2, "lam": 2.5}])
@pytest.mark.parametrize("size", [50, 20_000])
def test_a_chain_stuck_at_the_map_never_agrees(size, settings):
    y = Y if not settings else 0.2 * alternating(60, 20, step=20.0)
    post = exactseg.fit(y, **{"sigma": 1.0} | settings)
    report = validate(post, [post.map.changepoints] * size)
    assert report.verdict != "agrees"
    assert size == 50 or "never moves" in report.causes[0]


def test_chains_stuck_apart_are_worth_few_draws(post, exact):
    chains = [[each for each in exact if (20 in each) == has][:3000] for has in (True, False)]
    report = validate(post, chains)
    assert report.verdict != "agrees"
    assert report.effective_draws < 10


@pytest.mark.parametrize("size", [1, 2, 10, 200])
def test_few_draws_are_inconclusive(post, exact, size):
    report = validate(post, exact[:size])
    assert report.verdict == "inconclusive"
    assert "times the draws" in str(report)


def test_the_error_ruled_out_shrinks_with_the_draws_and_covers_a_real_one(post, exact):
    few, many = validate(post, exact[:1250]), validate(post, exact)
    assert 2.5 < few.max_error / many.max_error < 6
    assert validate(post, exact[:1250], tolerance=0.02).verdict == "inconclusive"
    other = exactseg.fit(Y, sigma=1.0, lam=0.53)
    real = np.abs(other.n_blocks_prob - post.n_blocks_prob).max()
    assert validate(post, other.sample(2000, rng=0)).max_error > real


def test_a_posterior_with_one_partition_agrees_with_its_draws(post):
    for certain in (post.given(n_blocks=1), exactseg.fit([1.0], sigma=1.0)):
        assert validate(certain, [[]] * 1000).verdict == "agrees"


@pytest.fixture(scope="module")
def gappy():
    y = alternating(40, 20)
    y[[0, 7, 19]] = np.nan
    return y, np.arange(40) - (np.arange(40) > 30), {"sigma": 1.0, "degree": 1, "min_size": 3}


def test_the_exact_column_is_exact_with_gaps_and_ties(gappy):
    y, x, settings = gappy
    post, reference = exactseg.fit(y, x, **settings), Reference(y, x, **settings)
    report = validate(post, post.sample(5000, rng=0))
    assert report.verdict == "agrees"
    rows = report.to_frame().set_index("event")
    assert rows.exact["a change at 20"] == pytest.approx(reference.changepoint_prob[20])
    assert rows.exact["n_blocks <= 2"] == pytest.approx(reference.n_blocks_prob[:3].sum())
    assert rows.exact["the partition [20]"] == pytest.approx(np.exp(reference.log_prob([20])))
    block = reference.site_block_prob[0, reference.edges.index(20)]
    assert rows.exact["the block [0, 20)"] == pytest.approx(block)
    assert (rows.lower <= rows.sampled).all()
    assert (rows.sampled <= rows.upper).all()


@pytest.mark.parametrize(
    ("draw", "cause"),
    [([19], "change at 19"), ([31], "change at 31"), ([1], "change at 1"), ([6, 9], r"\[6, 9\)")],
)
def test_one_impossible_partition_disagrees(gappy, draw, cause):
    y, x, settings = gappy
    report = validate(exactseg.fit(y, x, **settings), [[[20], [20]], [[20], draw]])
    assert_disagrees(report, f"probability zero.*draw 1 of chain 1 has.*{cause}")


def test_a_conditional_posterior(post, exact):
    given = post.given(n_blocks=3)
    assert validate(given, [each for each in exact[:5000] if len(each) == 2]).verdict == "agrees"
    assert_disagrees(validate(given, exact[:500]), "given n_blocks=3")
    other = exactseg.fit(Y, sigma=1.2).given(n_blocks=3).sample(5000, rng=0)
    assert_disagrees(validate(given, other), "Another sigma")


def test_a_long_series_with_many_changes():
    y = alternating(1500, 30, step=3.0)
    post = exactseg.fit(y, sigma=1.0, threads=1)
    assert validate(post, post.sample(2500, rng=0)).verdict == "agrees"


def test_every_form_gives_the_same_report(post, exact):
    draws = exact[:1200]
    array = indicators(draws)
    wanted = validate(post, draws).to_dict()
    shuffled = [each[::-1].tolist() for each in draws]
    for form in (shuffled, array, array.astype(bool), array.astype(float).tolist()):
        assert validate(post, form).to_dict() == wanted
    for cut, form in ((600, array.reshape(2, 600, 60)), (9, [array[:9], array[9:]])):
        two = validate(post, [draws[:cut], draws[cut:]]).to_dict()
        assert validate(post, form).to_dict() == two
        assert (two["n_chains"], two["verdict"]) == (2, wanted["verdict"])


def test_arviz_data(post, arviz):
    draws = exactseg.metropolis_hastings(Y, sigma=1.0, draws=500, burn_in=500, rng=0, threads=1)
    wanted = validate(post, draws).to_dict()
    tree = draws.to_datatree(signals=False)
    variable = tree["posterior"]["changepoint"]
    assert validate(post, tree).to_dict() == wanted
    assert validate(post, variable.transpose()).to_dict() == wanted
    convert = getattr(arviz, "convert_to_datatree", None) or arviz.convert_to_inference_data
    foreign = convert({"z": variable.to_numpy()})
    assert validate(post, foreign, var_name="z").to_dict() == wanted
    with pytest.raises(ValueError, match=r"Set var_name.*\['z'\]"):
        validate(post, foreign)


def autocorrelation_time(chains):
    batches = Batches.of(np.full(len(chains), chains.shape[1]))
    return autocorrelation_times(np.bincount(batches.number, chains.ravel())[None], batches.sizes)[
        0
    ]


@pytest.mark.parametrize("shape", [(4, 200), (4, 1000), (1, 1000), (16, 250)])
@pytest.mark.parametrize("spread", [0.05, 0.2])
def test_effective_draws_match_arviz_when_chains_disagree(arviz, shape, spread):
    shares = 0.5 + spread * np.linspace(-1, 1, 2 * shape[0]).repeat(shape[1] // 2).reshape(shape)
    event = np.random.default_rng(0).random(shape) < shares
    theirs = float(arviz.ess(event.astype(float), method="mean"))
    assert event.size / autocorrelation_time(event) == pytest.approx(
        min(theirs, event.size), rel=0.03
    )


def test_an_xarray_without_datatree_does_no_harm(post, exact, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", SimpleNamespace(DataArray=set, Dataset=dict))
    assert validate(post, exact[:500]).verdict != "disagrees"


@pytest.mark.parametrize("stay", [0.0, 0.9, 0.99])
def test_effective_draws_match_arviz_and_theory(arviz, stay):
    rng = np.random.default_rng(0)
    event = (rng.random(100_000) < 0.3)[np.cumsum(rng.random(100_000) >= stay) - 1]
    time = autocorrelation_time(event.reshape(4, -1))
    theirs = arviz.ess(event.reshape(4, -1).astype(float), method="mean")
    assert len(event) / time == pytest.approx(float(theirs), rel=0.15)
    assert time == pytest.approx((1 + stay) / (1 - stay), rel=0.25)


def test_validation_imports_neither_arviz_nor_xarray():
    script = (
        "import sys, exactseg\n"
        "post = exactseg.fit([0, 1, 3, 2], sigma=1)\n"
        "assert exactseg.validate(post, post.sample(2000, rng=0))\n"
        "assert not {'arviz', 'xarray'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_report_prints_pickles_and_plots(post, exact):
    report = pickle.loads(pickle.dumps(validate(post, [each[each != 40] for each in exact[:500]])))
    frame = report.to_frame()
    assert str(report).startswith("Verdict: disagrees")
    assert frame.event[0] in str(report)
    assert "&lt;=" in report._repr_html_()
    with pytest.raises(AttributeError):
        report.verdict = "agrees"
    figure = report.plot()
    flagged = figure.axes[0].containers[1]
    assert flagged.has_yerr
    assert flagged.lines[0].get_xydata().tolist() == [[post.changepoint_prob[40], 0.0]]
    plt.close(figure)


def with_value(value, shape=(4, 60), column=9):
    array = np.zeros(shape)
    array[..., 2, column] = value
    return array


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([], "no draws"),
        (np.zeros((0, 60)), "no draws"),
        ([[[20]], []], "Chain 1 has no draws"),
        (np.zeros((5, 59)), "Draw 0 has 59 indicators.*60 points"),
        ([[0] * 60, [0] * 61], "Draw 1 has 61 indicators"),
        (np.zeros((60, 500)), "transpose"),
        ([[20], [20, 40, 20]], "Draw 1 repeats 20"),
        ([[20], [], [60]], "Draw 2 holds 60.*from 1 to 59"),
        ([[[20]], [[20], [0, 20]]], "Draw 1 of chain 1 holds 0"),
        ([[20], [-3]], "Draw 1 holds -3"),
        ([[20.5]], "Draw 0 holds 20.5"),
        ([[20], [np.nan]], "Draw 1 holds nan"),
        ([[20], ["a"]], "Draw 1 is not a flat list of numbers"),
        ([[20], [10**40]], "Draw 1"),
        (with_value(2), "Draw 2 .* holds 2. Use 0 and 1"),
        (with_value(np.nan, (2, 4, 60)), "Draw 2 of chain 0 .* holds nan"),
        (with_value(1, column=0), "Draw 2 has a 1 at index 0"),
        (np.zeros((2, 2, 2, 60)), "not a flat list"),
        ([20, 40], "one draw or many"),
        (np.array([20, 40]), "one draw or many"),
        (np.ones((5, 1)), "Say which, with kind="),
        (exactseg.fit([0, 1], sigma=1).sample(3), "series of 2 points"),
    ],
)
def test_bad_draws_are_named(post, draws, message):
    with pytest.raises(ValueError, match=message):
        validate(post, draws)


def test_bad_arguments_are_refused(post):
    assert validate(post, np.ones((5, 1)), kind="changepoints").n_draws == 5
    for keywords in ({"level": 1}, {"tolerance": 0}, {"kind": "bits"}, {"var_name": "z"}):
        with pytest.raises(ValueError, match=next(iter(keywords))):
            validate(post, [[20]], **keywords)
    with pytest.raises(TypeError, match="post must be"):
        validate([[20]], post)
    with pytest.raises(TypeError, match="cannot be a str"):
        validate(post, "draws.csv")


def test_a_list_of_draws_objects_is_a_list_of_chains(post):
    report = validate(post, [post.sample(2000, rng=seed) for seed in range(2)])
    assert (report.verdict, report.n_chains, report.n_draws) == ("agrees", 2, 4000)


def test_padding_and_sparse_matrices_get_their_own_remedies(post):
    with pytest.raises(ValueError, match="Leave out any padding"):
        validate(post, np.array([[20, 40], [20, np.nan]]))
    with pytest.raises(TypeError, match="toarray"):
        validate(post, sparse.csr_array(indicators([[20], [40]])))


@pytest.mark.usefixtures("quiet_diagnostics")
def test_chains_held_by_a_spike_are_not_blamed_for_independence():
    y = np.random.default_rng(0).normal(size=100) + 5 * (np.arange(100) >= 50)
    y[20] += 30
    draws = exactseg.metropolis_hastings(y, degree=1, rng=0)
    (cause,) = validate(exactseg.fit(y, degree=1), draws).causes
    assert "mode" in cause
