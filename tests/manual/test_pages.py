"""The examples of the README and the guides run, and their links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")  # The guides show notices too.
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "examples.py"
    script.write_text("\n".join(examples(page)), encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")


def test_links_lead_somewhere():
    for page in PAGES:
        text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            assert (page.parent / target).exists(), f"{name(page)} links to {target}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert not [name(page) for page in PAGES[1:] if f"({name(page)})" not in readme]


@pytest.mark.filterwarnings("ignore:Censored below:bayesrel.BayesrelWarning")  # Orestimba has dry years.
@pytest.mark.parametrize("script", sorted((ROOT / "models").glob("*.py")), ids=lambda path: path.stem)
def test_every_published_case_builds_a_pymc_model(script):
    assert runpy.run_path(str(script))["build_model"]().free_RVs
