import inspect
import re
import runpy
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import exactseg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BUILD = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/build.py")))
# test_with_pymc.py runs the one that needs PyMC.
WITH_EXAMPLES = [page for page in PAGES if BUILD.examples(page) and page.stem != "switch-points"]


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = BUILD.run_examples(page)
    plt.close("all")
    assert "exactseg" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_package_knows_its_version():
    assert exactseg.__version__ == version("exactseg")


@pytest.mark.parametrize("module", [exactseg, exactseg.datasets], ids=lambda each: each.__name__)
def test_the_source_of_every_public_class_and_function_can_be_shown(module):
    members = [getattr(module, name) for name in module.__all__]
    assert any(map(inspect.isclass, members))
    for member in filter(callable, members):
        keyword = "class" if inspect.isclass(member) else "def"
        assert re.search(rf"^{keyword} {member.__name__}\b", inspect.getsource(member), re.M)
