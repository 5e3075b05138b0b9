"""Needs the optional group pymc: bash tests/run pymc."""

import importlib.util
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ("pymc", "numpyro"))), reason="needs PyMC and NumPyro"
)
@pytest.mark.filterwarnings("ignore")  # those of the samplers
def test_the_page_on_switch_points_runs_and_names_its_causes(capsys):
    runpy.run_path(str(DOCS / "build.py"))["run_examples"](DOCS / "switch-points.md")
    said = capsys.readouterr().out
    assert "merely off by one index: 1 too low" in said
    assert "Another setting: the draws fit rate = " in said
