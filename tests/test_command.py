import json
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import alternating
from exactseg._command import main

COMMAND = [sys.executable, "-m", "exactseg", "fit"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"t": np.arange(60) * 2, "a": alternating(60, 30, 8.0), "w": 0.5})
    frame.assign(b=alternating(60, 30, 8.0, 1)).to_csv("data.csv", index=False)
    groups = frame.assign(group=["=cmd()"] * 59 + ["lone"])
    groups.to_csv("groups.csv", index=False)

    def run(line):
        try:
            status = main(["fit", *line.split()])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


def test_the_nile_example(run):
    status, out, err = run("--example nile")
    assert (status, err) == (0, "")
    assert "At 1899 (index 28) the level drops" in out
    assert out.splitlines()[-1].split()[:2] == ["28", "1899"]


def test_json_holds_the_library_s_answer_under_every_model_flag(run):
    flags = "--degree 1 --sigma 1,1.5 --lam 0.3 --alpha 1 --v 9 --min-size 4 --tol 1e-6 --threads 1"
    status, out, _ = run(f"data.csv --y a --y b --x t --weights w --json --level 0.5 {flags}")
    (series,) = json.loads(out, parse_constant=pytest.fail)["series"]
    model = {"degree": 1, "sigma": [1, 1.5], "lam": 0.3, "alpha": 1, "v": [9, 9], "min_size": 4}
    frame = pd.read_csv("data.csv", dtype=str).map(float)
    post = exactseg.fit(frame[["a", "b"]], frame["t"], weights=frame["w"], tol=1e-6, **model)
    assert (status, series["n"], series["model"], series["changepoints"]) == (0, 60, model, [30])
    assert series["error_bound"] == post.error_bound
    assert series["changes"] == post.changes(0.5).to_dict("records")


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", pd.read_csv),
        ("xlsx", partial(pd.read_excel, engine="openpyxl")),
        ("parquet", pd.read_parquet),
    ],
)
def test_the_table_and_the_picture_are_saved(run, tmp_path, suffix, read):
    assert run(f"data.csv --y a --x t --out changes.{suffix} --plot p.png")[0] == 0
    assert read(f"changes.{suffix}")["x"].tolist() == [60]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_series_gives_status_1_and_the_rest(run, tmp_path):
    line = "groups.csv --y a --x t --by group --min-size 2"
    status, out, err = run(f"{line} --json --out all.csv --plot all.svg")
    printed = json.loads(out)
    assert status == 1
    assert [(each["name"], each["changes"][0]["x"]) for each in printed["series"]] == [
        ("=cmd()", 60)
    ]
    assert [each["name"] for each in printed["failed"]] == ["lone"]
    assert "Series 'lone' failed" in err
    assert pd.read_csv("all.csv")["series"].tolist() == ["'=cmd()"]
    assert (tmp_path / "all.svg").exists()
    assert "1 series fitted: 1 change" in run(line)[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "FILE"),
        ("absent.csv", "absent.csv"),
        ("data.csv", "--y"),
        ("data.csv --y c", "'b'"),
        ("data.csv --y a --sigma nan", "sigma must be"),
        ("data.csv --y a --sigma 1,x", "sigma must be a number"),
        ("data.csv --y a --degree 9", "degree must be"),
        ("data.csv --y a --min-size 99", "fewer than min_size"),
        ("data.csv --y a --level 95", "level must be"),
        ("data.csv --y a --out data.csv", "also an input"),
        ("data.csv --y a --out absent/out.csv", "absent"),
        ("data.csv --y a --plot picture.txt", ".png"),
        ("data.csv --y a --scheduler 127.0.0.1:1", "Add --by"),
        ("groups.csv --y a --by group --lam -1", "lam must be"),
        ("--example thames", "nile"),
    ],
)
def test_bad_input_gives_a_message_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_standard_input_and_a_closed_pipe():
    text = "\n".join(map(str, alternating(60, 30, 8.0))).encode()
    done = subprocess.run([*COMMAND, "-", "--json"], input=text, capture_output=True, check=True)
    assert json.loads(done.stdout)["series"][0]["changepoints"] == [30]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], **pipes) as process:
        process.stdout.close()
        process.stdin.write(text)
        process.stdin.close()
        assert process.stderr.read() == b""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_interrupt_ends_quietly():
    def default_interrupt():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], preexec_fn=default_interrupt, **pipes) as process:
        process.stdin.write(b"1\n2\n" * 500_000)  # returns once the command is reading
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)


def test_a_closed_stream_neither_crashes_nor_spills_into_the_json(run, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert json.loads(run("data.csv --y a --json")[1])["series"][0]["changepoints"] == [30]
    monkeypatch.setattr(sys, "stdout", None)
    assert run("data.csv --y a --json")[0] == 0
