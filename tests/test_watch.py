"""`exactseg watch`. `python tests/test_watch.py` adds the stored files of a new format."""

import io
import json
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exactseg
from exactseg import models
from exactseg._command import main

STORED = Path(__file__).parent / "stored"
STATED = "--model normal:sigma=1,mean=20,scale=10"
LEVELS = np.repeat([20.0, 26.0, 19.0, 30.0], 150)
CHANGES = [150, 300, 450]


def table():
    minutes = pd.date_range("2024-03-01", periods=600, freq="min", name="time")
    noise = np.sin(np.arange(600) ** 2) * 1.4  # the same under every NumPy
    return pd.Series(LEVELS + noise, minutes, name="temp").round(2)


LINES = table().to_csv(lineterminator="\n").splitlines(keepends=True)
BARE = [line.split(",")[1] for line in LINES[1:]]


@pytest.fixture
def watch(capsys, tmp_path, monkeypatch):
    """Runs to the end of the lines, from a file or a pipe. Returns the changes and the notes."""
    monkeypatch.chdir(tmp_path)

    def watch(lines, flags="", source="live.csv", status=0):
        data = "".join(lines).encode()
        Path("live.csv").write_bytes(data)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert main(["watch", source, "--no-follow", "--json", *flags.split()]) == status
        out, err = capsys.readouterr()
        return [json.loads(line) for line in out.splitlines()], err

    return watch


def starts(changes):
    return [change["changepoint"] for change in changes]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        STATED,
        "--sigma 1",
        "--model mean_variance",
        "--model auto",
        "--model normal:rho=none,lags=1",
    ],
)
def test_each_change_is_reported_once_with_its_time_and_size(watch, flags):
    changes, _ = watch(LINES, flags)
    assert starts(changes) == CHANGES
    assert [change["row"] for change in changes] == [152, 302, 452]
    assert changes[0]["x"] == "2024-03-01T02:30:00"
    assert [change["step"] for change in changes] == pytest.approx([6, -7, 11], abs=2)
    assert all(c["prob"] >= 0.95 and c["seen_at"] < c["changepoint"] + 15 for c in changes)


def test_it_reports_when_the_stream_passes_the_level(watch):
    y = np.random.default_rng(0).normal(np.repeat([20, 21.5, 20], 100)).round(3)
    stream, since, expected = exactseg.Stream(models.Normal(0, 1, 20, 10), hazard=0.01), 1, []
    for index, value in enumerate(y):
        stream.update(value)
        if (probability := stream.prob_change_since(since)) >= 0.8:
            expected.append((index, pytest.approx(probability)))
            since = index + 1
    changes, _ = watch([f"{value}\n" for value in y], f"{STATED} --hazard 0.01 --level 0.8")
    assert len(expected) >= 2
    assert [(change["seen_at"], change["prob"]) for change in changes] == expected


def test_bad_rows_are_named_and_skipped(watch):
    bad = {
        5: "garbage\n",
        30: "2024-03-01 00:28:30,x1\n",
        60: "2024-02-01 00:00:00,20\n",
        200: "noon,26\n",
        220: "2024-03-01 00:00:00,26\n",
        240: "2024-03-01 03:53:30,1e40\n",
        260: "2024-03-01 04:12:30,26,26\n",
        280: '"2024-03-01 04:31:30,inf\n',
    }
    lines = list(LINES)
    for number, line in bad.items():
        lines.insert(number - 1, line)
    changes, err = watch(lines, "--model normal")
    assert starts(changes) == CHANGES
    assert err.count("Skipped row") == len(bad)
    assert all(f"Skipped row {number}" in err for number in bad)


def test_counts_with_exposure_and_labels(watch):
    rng = np.random.default_rng(0)
    hours = rng.integers(1, 5, 600)
    frame = pd.DataFrame({"calls": rng.poisson(hours * 10 * LEVELS), "hours": hours})
    frame.loc[[20, 200], "calls"] = -1
    changes, err = watch([frame.to_csv(index=False)], "--model poisson --exposure hours")
    assert starts(changes) == [149, 298, 448]
    assert "row 22: y is -1, which is negative" in err
    words = ["state\n", *["ok\n"] * 45, "late\n", *["ok\n"] * 150, "lost\n", *["late\n"] * 9]
    changes, err = watch(words, "--model categorical")
    assert starts(changes) == [196]
    assert "row 198: y has the label 'lost'" in err


@pytest.mark.parametrize(
    "text",
    [
        table().to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n"),
        table().reset_index().to_json(orient="records", lines=True, date_format="iso"),
        table().shift(21, "h").to_csv(date_format="%H:%M:%S"),
        "# a logger\n" + table().reset_index(drop=True).to_csv(sep=" ", header=False),
    ],
    ids=["european", "json", "past midnight", "spaces"],
)
def test_other_dialects_in_small_pieces(watch, text):
    lines, changes = text.splitlines(keepends=True), []
    for stop in (60, 110, 185, 186, 400, None):
        found, err = watch(lines[:stop], "--state state")
        changes += found
        assert "Skipped row" not in err
    assert starts(changes) == CHANGES


def test_history_is_learned_from_and_not_reported(watch):
    Path("history.csv").write_text("".join(LINES[:201]))
    for lines in (LINES[:1] + LINES[201:], LINES, BARE[200:]):
        changes, err = watch(lines, "--history history.csv", "-")
        assert starts(changes) == [100, 250]
        assert "200 rows of history" in err


def test_unix_times_stay_dates(watch):
    lines = ["ts,temp\n", *(f"{1709251200 + 60 * k},{value}" for k, value in enumerate(BARE))]
    Path("history.csv").write_text("".join(lines[:201]))
    watch(lines[:1] + lines[201:202], "--history history.csv --state state")
    resumed, err = watch(lines[:1] + lines[201:], "--state state")
    assert "Skipped" not in err
    assert resumed[0]["x"][:19] == watch(lines)[0][1]["x"][:19] == "2024-03-01T05:00:00"


@pytest.mark.parametrize("source", ["live.csv", "-"])
@pytest.mark.parametrize("lines", [LINES, BARE], ids=["times", "bare"])
@pytest.mark.parametrize("gets", ["all", "the rest"])
def test_it_resumes_with_no_row_lost_or_counted_twice(watch, source, lines, gets):
    expected, _ = watch(lines)
    changes, header = [], lines[:1] if lines is LINES else []
    for first, stop in ((0, 40), (40, 151), (151, 310), (310, 310), (310, None)):
        given = lines[:stop] if gets == "all" or not first else header + lines[first:stop]
        half = lines[stop][:3] if stop else ""
        changes += watch([*given, half], "--state state", source)[0]
    for change in (*changes, *expected):
        del change["row"]
    assert changes == [pytest.approx(change) for change in expected]


def test_rows_that_a_pipe_repeats_are_known_by_their_x(watch):
    first, _ = watch(LINES[:305], "--state state", "-")
    second, err = watch(LINES[295:], "--state state", "-")
    assert starts(first + second) == CHANGES
    assert "Passed over 10 rows" in err


def test_reports_that_were_saved_but_not_printed_come_after_a_restart(watch):
    assert starts(watch(LINES, "--state state")[0]) == CHANGES
    Path("state").write_bytes(Path("state").read_bytes().removesuffix(b"++"))
    changes, err = watch(LINES, "--state state")
    assert starts(changes) == CHANGES[1:]
    assert 'The last report was: {"changepoint": 150' in err
    assert watch(LINES, "--state state")[0] == []


def test_a_state_that_cannot_serve_is_refused_and_kept(watch):
    watch(LINES[:200], "--state state")
    good = Path("state").read_bytes()
    assert "another --model" in watch(LINES, "--state state --model normal", status=2)[1]
    assert "also an input" in watch(LINES, "--state live.csv", status=2)[1]
    for content, message in [
        (good[:-5], "damaged"),
        (b"notes", "no state"),
        (good.replace(b"state 1", b"state 9", 1), "newer"),
    ]:
        Path("state").write_bytes(content)
        assert message in watch(LINES, "--state state", status=2)[1]
        assert Path("state").read_bytes() == content


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ([], "", "empty"),
        (LINES, "--y pressure", "no column 'pressure'"),
        (LINES, "--hazard 2", "hazard must be"),
        (LINES, "--prior decay:0.5", "--hazard"),
        (LINES, "--by temp", "one series"),
        (LINES, "--history live.csv", "--learn"),
    ],
)
def test_bad_calls(watch, lines, flags, message):
    assert message in watch(lines, flags, status=2)[1]


def test_it_follows_a_file_waits_for_half_a_line_and_survives_a_kill(watch):
    def append(text):
        with Path("live.csv").open("a") as file:
            file.write(text)

    append("".join(BARE[:150]) + "2")
    command = [sys.executable, "-m", "exactseg", "watch", "live.csv", "--state", "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            while not Path("state").exists() and process.poll() is None:
                time.sleep(0.02)
            append("9\n")
            report = process.stdout.readline()
        finally:
            process.kill()
    assert report.startswith("Near index 150 the level rises from 20")
    assert "to 29." in report
    changes, _ = watch([*BARE[:150], "29\n", *BARE[151:]], "--state state")
    assert starts(changes) == CHANGES[1:]


def make_streams():
    """One of each layout of the core's state, halfway through its series."""
    y = table()
    frame = pd.DataFrame({"y": y, "count": y.round(), "high": y > 24})
    chosen = [
        *(models.Normal(0, 1, 20, 9), models.MeanVariance((0, 1), 20, 0.1, 2, 2, rho=0.3)),
        *(models.Variance(20, 2, 2), models.Exponential(2, 40), models.Poisson(2, 0.1)),
        *(models.NegativeBinomial(5, 3, 9), models.Binomial(1, 1), models.Categorical(1)),
    ]
    frame = frame[["y"] * 4 + ["count"] * 2 + ["high"] * 2].set_axis(list("abcdefgh"), axis=1)
    mixed = exactseg.Stream(chosen, hazard=0.01, max_starts=12, labels=[0, 1])
    mixed.update(frame[:140])
    streams = [(mixed, frame)]
    for keywords in ({"degree": 1, "sigma": 1}, {"model": "normal:lags=1", "season": "10min"}):
        post = exactseg.fit(y[:140].tz_localize("UTC"), **keywords)
        streams.append((exactseg.Stream.from_posterior(post, max_starts=12), y.tz_localize("UTC")))
    return streams


def answers(stream, series):
    stream.update(series[140:153])
    return [stream.n, stream.log_evidence or 0, *stream.start_prob, *np.ravel(stream.predict())]


@pytest.mark.parametrize("path", sorted(STORED.glob("stream_*.pickle")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore::exactseg.ResidualWarning")
def test_stored_streams_carry_on(path):
    stored = pickle.loads(path.read_bytes())
    for (stream, expected), (_, series) in zip(stored, make_streams(), strict=True):
        assert answers(stream, series) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("path", sorted(STORED.glob("watch_*.state")), ids=lambda path: path.name)
def test_stored_states_carry_on(watch, path):
    shutil.copyfile(path, "state")
    changes, _ = watch(LINES, "--state state")
    assert starts(changes) == CHANGES[1:]
    assert changes[0]["step"] == pytest.approx(-7, abs=2)


if __name__ == "__main__":
    from exactseg._base.frozen import STORED_FORMAT
    from exactseg._command.watch_state import FORMAT

    if not (path := STORED / f"stream_{STORED_FORMAT}.pickle").exists():
        pairs = [(s, answers(pickle.loads(pickle.dumps(s)), y)) for s, y in make_streams()]
        path.write_bytes(pickle.dumps([(s, list(map(float, a))) for s, a in pairs], protocol=4))
    if not (path := STORED / f"watch_{FORMAT}.state").exists():
        sys.stdin = io.TextIOWrapper(io.BytesIO("".join(LINES[:200]).encode()))
        main(["watch", "-", "--state", str(path), "--max-starts", "12"])
