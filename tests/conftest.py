import importlib
import os
import warnings

import pytest

import exactseg

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def each_core(monkeypatch):
    """Iterating over the result switches through the instruction sets that this machine has."""

    def switch():
        for name in exactseg.build_info()["available_instruction_sets"]:
            core = importlib.import_module(f"exactseg._base._core_{name}")
            monkeypatch.setattr("exactseg._engine.problem.core", core)
            monkeypatch.setattr("exactseg._engine.solution.core", core)
            yield name

    return switch


@pytest.fixture
def quiet_diagnostics():
    """For tests that fit a wrong model on purpose. Other kinds of warning stay errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield
