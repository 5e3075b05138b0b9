"""Every public name is documented, with an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import exactseg


def public_names(module):
    """With the members of each class, which are listed where the package defines them."""
    yield module.__name__, module
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from public_names(member)
        elif not name.startswith("_"):
            yield f"{module.__name__}.{name}", member
            for base in getattr(member, "__mro__", ()):
                if base.__module__.startswith("exactseg."):
                    for label, part in vars(base).items():
                        if not label.startswith("_"):
                            yield f"{base.__name__}.{label}", getattr(part, "__func__", part)


NAMES = dict(public_names(exactseg))
CALLABLES = [name for name, member in NAMES.items() if callable(member)]
WITH_EXAMPLES = [name for name, member in NAMES.items() if ">>> " in (member.__doc__ or "")]


def test_every_public_name_has_a_docstring():
    assert {"Posterior.map", "Stream.from_posterior", "exactseg.priors.Decay"} < set(NAMES)
    assert [name for name, member in NAMES.items() if not member.__doc__] == []


def test_every_function_class_and_method_has_an_example():
    assert [name for name in CALLABLES if name not in WITH_EXAMPLES] == []


def test_every_argument_and_attribute_is_explained():
    missing = []
    for name in CALLABLES:
        member = NAMES[name]
        parts = list(inspect.get_annotations(member)) if inspect.isclass(member) else []
        if inspect.isfunction(member) or "__init__" in vars(member):
            parts += inspect.signature(member).parameters
        # These two say in one sentence that theirs are those of another function.
        if name not in ("exactseg.metropolis_hastings", "Stream.predict"):
            missing += [
                f"{name}: {part}"
                for part in parts
                if part not in ("self", "cls")
                and not part.startswith("_")
                and not re.search(rf"\b{part}:|`{part}`", member.__doc__)
            ]
    assert missing == []


def test_the_reference_shows_every_public_function_and_class():
    pages = (Path(__file__).parents[1] / "docs/reference").glob("*.md")
    shown = re.findall(r"^::: (\S+)", "\n".join(page.read_text("utf-8") for page in pages), re.M)
    assert sorted(shown) == sorted(name for name in CALLABLES if name.startswith("exactseg."))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imports = {"np": np, "pd": pd, "exactseg": exactseg}
    example = doctest.DocTestParser().get_doctest(NAMES[name].__doc__, imports, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    results = runner.run(example, out=report.append)
    plt.close("all")
    assert results.attempted
    assert not results.failed, "".join(report)
