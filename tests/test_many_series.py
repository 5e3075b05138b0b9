import json
import os
import pickle
import signal
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import alternating
from exactseg._command import main

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


def many(count, n=200):
    return {f"s{seed}": alternating(n, n // 2, 5.0, seed) for seed in range(count)}


def test_results_and_the_table_are_those_of_single_fits():
    days = pd.date_range("2024-01-01", periods=200, tz="UTC")
    series = {
        "plain": alternating(200, 50, 5.0),
        "two": np.c_[alternating(200, 100, 5.0), np.zeros(200)],
        "flat": np.zeros(30),
        ("dated", 1): {"y": alternating(200, 100, 5.0), "x": days, "weights": np.full(200, 0.5)},
    }
    posts = exactseg.fit_many(series, sigma=1.0, min_size=2)
    assert list(posts) == list(series)
    singles = {
        name: exactseg.fit(**each if isinstance(each, dict) else {"y": each}, sigma=1.0, min_size=2)
        for name, each in series.items()
    }
    for level in (0.95, 0.5):
        table = posts.changes(level)
        assert table["series"].tolist() == ["plain"] * 3 + ["two", ("dated", 1)]
        for column in ("changepoint", "x", "window_prob"):
            expected = [value for post in singles.values() for value in post.changes(level)[column]]
            assert table[column].tolist() == expected
    for name, post in pickle.loads(pickle.dumps(posts)).items():
        np.testing.assert_array_equal(post.std, singles[name].std)


def test_a_failed_series_is_named_and_the_others_finish():
    series = {"text": ["a"], **many(2), "short": [1.0], "keys": {"values": [1]}}
    with pytest.warns(UserWarning, match="3 series failed: 'text', 'short', 'keys'"):
        posts = exactseg.fit_many(series, sigma=1.0, min_size=2)
    assert list(posts) == ["s0", "s1"]
    assert "fewer than min_size" in posts.errors["short"]
    with pytest.raises(KeyError, match="'text' failed"):
        posts["text"]


def test_one_warning_names_the_series_whose_residuals_depart():
    white = np.random.default_rng(0).normal(size=300)
    with pytest.warns(exactseg.ResidualWarning, match="2 series .*'a', 'c'.*autocorr") as caught:
        posts = exactseg.fit_many({"a": white.cumsum(), "b": white, "c": -white.cumsum()})
    assert [each.filename for each in caught] == [__file__]
    assert ["autocorrelated" in post.summary() for post in posts.values()] == [True, False, True]


def test_dropped_spikes_stay_dropped_in_later_questions():
    y = np.random.default_rng(0).normal(size=100) + 40 * (np.arange(100) == 30)
    post = exactseg.fit_many({"a": y}, outliers="drop")["a"]
    assert post.outliers.tolist() == [30]
    np.testing.assert_array_equal(post.std, exactseg.fit(y, outliers="drop").std)


@pytest.mark.parametrize(
    ("series", "keywords", "message"),
    [
        ([[1, 2]], {}, "map names to series"),
        (many(1), {"lam": -1}, "lam must be"),
        (many(1), {"penalty": 3}, "'penalty' is no keyword"),
        (many(1), {"executor": 4}, "executor must be"),
        (pd.DataFrame(np.zeros((5, 2)), columns=["a", "a"]), {}, "same name"),
    ],
)
def test_a_mistake_that_concerns_all_series_fails_at_once(series, keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        exactseg.fit_many(series, **keywords)


def test_results_do_not_depend_on_the_workers():
    series = many(650)
    alone = exactseg.fit_many(series, sigma=1.0, threads=1)
    with ThreadPoolExecutor(3) as pool:
        threaded = exactseg.fit_many(series, sigma=1.0, executor=pool)
    for posts in (threaded, exactseg.fit_many(series, sigma=1.0, threads=2)):
        pd.testing.assert_frame_equal(posts.changes(), alone.changes(), check_exact=True)
        assert all(np.array_equal(posts[name].mean, alone[name].mean) for name in series)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_a_local_worker_that_dies_loses_no_other_series(monkeypatch):
    from exactseg._many.batches import fit_batch

    def dying(batch):
        if any(task.number == 7 for task in batch):
            os.kill(os.getpid(), signal.SIGKILL)
        return fit_batch(batch)

    monkeypatch.setattr("exactseg._many.scheduling.fit_batch", dying)
    monkeypatch.setattr("exactseg._many.scheduling._LEAST_WORK_FOR_PROCESSES", 0)
    posts = exactseg.fit_many(many(40), sigma=1.0, threads=2)
    assert list(posts.errors) == ["s7"]
    assert len(posts) == 39


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
@pytest.mark.filterwarnings("ignore")
def test_dask_loses_no_series_when_a_worker_is_killed(tmp_path, capsys):
    from distributed import Client, LocalCluster

    series = many(600, 1000)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path, silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):  # fmt: skip
        address, process = next(iter(client.run(os.getpid).items()))
        held = []

        def kill_once_it_has_finished_some():
            scheduler, deadline = cluster.scheduler, time.monotonic() + 60
            while time.monotonic() < deadline and not held:
                groups = list(scheduler.task_groups.values())
                if (
                    any(group.duration for group in groups)
                    and scheduler.workers[address].processing
                ):
                    held.append(len(scheduler.tasks))
                    os.kill(process, signal.SIGKILL)
                time.sleep(0.005)

        killer = threading.Thread(target=kill_once_it_has_finished_some)
        killer.start()
        posts = exactseg.fit_many(series, sigma=1.0, executor=client)
        killer.join()

        path = tmp_path / "two.csv"
        rows = {"name": np.repeat(["a", "b"], 1000), "y": np.r_[series["s0"], series["s1"]]}
        pd.DataFrame(rows).to_csv(path, index=False)
        capsys.readouterr()
        flags = ["--by", "name", "--json", "--scheduler", cluster.scheduler_address]
        assert main(["fit", str(path), *flags]) == 0

    assert 0 < held[0] < 100  # batches, not series
    assert not posts.errors
    pd.testing.assert_frame_equal(posts.changes(), exactseg.fit_many(series, sigma=1.0).changes())
    printed = json.loads(capsys.readouterr().out)
    assert [each["changepoints"] for each in printed["series"]] == [[500], [500]]


def test_the_columns_of_a_polars_frame_are_series():
    import polars as pl

    posts = exactseg.fit_many(pl.DataFrame({"a": [0, 0, 0, 5, 5], "b": [0, 0, 5, 5, 5]}))
    assert posts.changes()[["series", "changepoint"]].to_numpy().tolist() == [["a", 3], ["b", 2]]


def test_an_executor_that_cancels_its_work_ends_the_wait():
    class Closing:
        """Cancels as `shutdown(cancel_futures=True)` does, without notice to those who wait."""

        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    with pytest.warns(UserWarning, match="1 series failed.* cancelled"):
        exactseg.fit_many({"a": [1.0, 2.0, 3.0]}, executor=Closing())


def test_a_pandas_groupby():
    days = pd.date_range("2024", periods=40)
    table = pd.concat(
        pd.DataFrame({"date": days, "store": store, "sales": alternating(40, at, step=10.0)})
        for store, at in (("b", 25), ("a", 30))
    ).sort_values("date", ignore_index=True)
    for series, more in (
        (table.groupby("store"), {}),
        (table.groupby("store"), {"x": table["date"]}),
        (table.groupby("store")["sales"], {"x": table["date"], "weights": np.ones(80)}),
        (table.set_index("date").groupby("store")["sales"], {}),
    ):
        changes = exactseg.fit_many(series, sigma=1.0, **more).changes()
        assert changes[["series", "x"]].to_numpy().tolist() == [["a", days[30]], ["b", days[25]]]
