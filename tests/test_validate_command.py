import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import alternating
from exactseg._command import main
from exactseg._files.draws import read_draws

Y = alternating(30, 15, step=1.5)
POST = exactseg.fit(Y, sigma=1.0)
DRAWS = POST.sample(1500, rng=0).changepoints
INDICATORS = np.array([np.isin(np.arange(30), each) for each in DRAWS]).astype(int)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"y": Y}).to_csv("data.csv", index=False)

    def run(line):
        status = main(["validate", "data.csv", *line.split(), "--sigma", "1"])
        return (status, *capsys.readouterr())

    return run


def lines(rows, separator=",", header=""):
    Path("draws").write_text(header + "".join(separator.join(map(str, r)) + "\n" for r in rows))


def npy(array):
    with Path("draws").open("wb") as file:
        np.save(file, array)


def padded(shift):
    return pd.DataFrame([dict(enumerate(each + shift)) for each in DRAWS])


def from_stan():
    header = "# model\nlp__,mu," + ",".join(f"z.{i}" for i in range(1, 31)) + "\n# adapted\n"
    lines([[-3.5, 0.25, *row] for row in INDICATORS], header=header)


def r_table(frame):
    frame.index += 1
    frame.to_csv("draws", sep=" ", na_rep="NA", index_label=False)


FORMS = {
    "ragged": (lambda: lines(DRAWS), ""),
    "spaces": (lambda: lines(DRAWS, " "), ""),
    "one-based": (lambda: lines(each + 1 for each in DRAWS), "--one-based"),
    "ends": (lambda: lines([*each - 1, 29] for each in DRAWS), "--end-of-block"),
    "one-based ends": (lambda: lines([*each, 30] for each in DRAWS), "--one-based --end-of-block"),
    "R": (lambda: padded(1).add_prefix("V").to_csv("draws", na_rep="NA"), "--one-based"),
    "pandas": (lambda: pd.DataFrame(INDICATORS).to_csv("draws"), ""),
    "pandas padded": (lambda: padded(0).to_csv("draws", index=False), ""),
    "logical": (lambda: lines([*INDICATORS.astype(bool), []], "\t"), ""),
    "end marks": (lambda: lines(np.roll(INDICATORS, -1, axis=1)), "--end-of-block"),
    "Stan": (from_stan, "--var-name z"),
    "R table": (lambda: r_table(padded(1).add_prefix("V")), "--one-based"),
    "counted": (lambda: padded(0).add_prefix("V").rename_axis("Iter").to_csv("draws"), ""),
    "sorted as text": (
        lambda: pd.DataFrame(INDICATORS).add_prefix("z.").sort_index(axis=1).to_csv("draws"),
        "--var-name z",
    ),
    "npy": (lambda: npy(INDICATORS.reshape(1, 1500, 30)), ""),
    "npy padded": (lambda: npy(padded(0).to_numpy()), ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_file_gives_the_library_s_report(run, form):
    write, flags = FORMS[form]
    write()
    status, out, _ = run(f"draws --json {flags}")
    found, wanted = json.loads(out), exactseg.validate(POST, DRAWS)
    assert (status, found["verdict"], found["n_draws"]) == (0, "agrees", 1500)
    assert found["max_error"] == pytest.approx(wanted.max_error)


def test_chains_come_from_a_column_and_from_several_files(run):
    pd.DataFrame(INDICATORS).add_prefix("z").assign(chain=[1, 2] * 750).to_csv("a.csv")
    lines(INDICATORS[:100])
    found = json.loads(run("a.csv draws --json")[1])
    assert (found["n_chains"], found["n_draws"]) == (3, 1600)


def test_the_status_is_0_only_for_agreement(run):
    lines(each[each < 29] + 1 for each in DRAWS)
    status, out, _ = run("draws --plot report.png")
    assert (status, "off by one" in out) == (1, True)
    assert Path("report.png").read_bytes().startswith(b"\x89PNG")
    lines(DRAWS[:10])
    status, out, _ = run("draws")
    assert (status, "inconclusive" in out) == (1, True)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", "", "empty"),
        ("a,b\n", "", "no draws"),
        ("15\n15,15\n", "", "Draw 1 repeats 15"),
        ("15\n30\n", "", "--one-based"),
        ("15\n1\n", "--one-based", "Draw 1 holds 1"),
        ("15\n15,x\n", "", "draw 1 holds 'x'"),
        ("0,1,0\n0,0,1\n", "", "Draw 0 has 3 indicators"),
        ("1\n1\n", "", "--kind"),
        ("a\n1,15\n", "", "row names"),
        ("draw,cp\n1,10\n1,20\n2,10\n", "", "in one row"),
        ("15\n", "--var-name z", "no column 'z'"),
        ("15\n", "--by y", "one series"),
    ],
)
def test_bad_files_exit_with_2(run, text, flags, message):
    Path("draws").write_text(text)
    status, out, err = run(f"draws {flags}")
    assert (status, out) == (2, "")
    assert message in err


class LeavesATrace:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_a_draws_file_is_never_unpickled(run):
    npy(np.array([[LeavesATrace()]]))
    status, _, err = run("draws")
    assert (status, "Python objects" in err) == (2, True)
    assert not Path("unpickled").exists()


def test_a_fixed_number_of_blocks_is_recognised_and_can_be_given(run):
    lines(POST.given(n_blocks=3).sample(2000, rng=0).changepoints)
    status, out, _ = run("draws")
    assert (status, "--n-blocks 3" in out) == (1, True)
    assert run("draws --n-blocks 3")[0] == 0


def stan_rows(warm_up, steps):
    rows = [
        f"-1,{step},{cp},7\n" for step, cp in zip(steps, [3] * warm_up + [15] * 20, strict=True)
    ]
    return "lp__,stepsize__,cp,cp2\n" + "".join(rows[:warm_up]), "".join(rows[warm_up:])


@pytest.mark.parametrize(
    ("before", "between", "steps"),
    [
        ("# save_warmup = true\n", "# Adaptation terminated\n# Step size = 1\n", [1] * 25),
        (
            "#   num_samples = 40\n#   num_warmup = 9\n#   save_warmup = 1\n#   thin = 2\n",
            "",
            [1] * 25,
        ),
        ("", "", [4, 2, 2, 3, 5] + [1] * 20),
    ],
)
def test_stan_s_warm_up_and_other_variables_are_left_out(tmp_path, before, between, steps):
    warm_up, draws = stan_rows(5, steps)
    (tmp_path / "a").write_text(before + warm_up + between + draws)
    notes = []
    assert read_draws([tmp_path / "a"], 30, "cp", False, notes).tolist() == [[[15]] * 20]
    assert notes == ["Left out 5 draws of Stan's warm-up."]


def test_cmdstanpy_s_chains_are_kept_apart(tmp_path):
    (tmp_path / "a").write_text("chain__,iter__,draw__,cp\n1,1,1,4\n1,2,2,5\n2,1,3,6\n2,2,4,7\n")
    assert read_draws([tmp_path / "a"], 30, None, False, []).tolist() == [[[4], [5]], [[6], [7]]]


def test_an_array_of_three_dimensions_holds_chains(run):
    npy(INDICATORS.reshape(3, 500, 30))
    assert json.loads(run("draws --json")[1])["n_chains"] == 3
