import re
import runpy
from importlib.metadata import version
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import exactseg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in examples(page):
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")
    assert "exactseg" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_current():
    built = runpy.run_path(str(ROOT / "docs/build.py"))["api_reference"]()
    assert built == (ROOT / "docs/api.md").read_text("utf-8"), "run docs/build.py"


def test_the_package_knows_its_version():
    assert exactseg.__version__ == version("exactseg")
