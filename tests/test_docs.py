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
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = BUILD.run_examples(page)
    plt.close("all")
    for output in outputs:
        assert output.is_true(), f"Run docs/build.py. The page should show:\n{output.printed}"


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [
        ("drops at 1899  to 850.001, bound 2e-14", True),
        ("rises at 1899 to 850.0, bound 1e-14", False),
        ("drops at 1898 to 850.0, bound 1e-14", False),
        ("drops at 1899 to 855.0, bound 1e-14", False),
        ("", False),
    ],
)
def test_shown_output_may_differ_in_rounding_alone(shown, is_true, tmp_path):
    code = 'print("drops at 1899 to 850.0, bound 1e-14")'
    (page := tmp_path / "page.md").write_text(f"```python\n{code}\n```\n\n```text\n{shown}\n```\n")
    (output,) = BUILD.run_examples(page)
    assert output.is_true() == is_true


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("command", "pages"), [("fit", ["command"]), ("validate", ["command", "validation"])]
)
def test_the_manual_names_every_flag(command, pages, capsys):
    with pytest.raises(SystemExit):
        BUILD.main([command, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.M))
    text = "".join((ROOT / f"docs/{page}.md").read_text("utf-8") for page in pages)
    assert "--model" in flags
    assert flags - set(re.findall(r"--[a-z-]+", text)) == set()


def test_the_package_knows_its_version():
    assert exactseg.__version__ == version("exactseg")


@pytest.mark.parametrize("module", [exactseg, exactseg.datasets], ids=lambda each: each.__name__)
def test_the_source_of_every_public_class_and_function_can_be_shown(module):
    members = [getattr(module, name) for name in module.__all__]
    assert any(map(inspect.isclass, members))
    for member in filter(callable, members):
        keyword = "class" if inspect.isclass(member) else "def"
        assert re.search(rf"^{keyword} {member.__name__}\b", inspect.getsource(member), re.M)
