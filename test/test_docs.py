import re
from pathlib import Path

import pytest

from hj_safety import Problem, Status, Tables, __version__

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    """Return a page without its code blocks, whose comments look like titles."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Return the file and the anchor of each link that stays in the repository."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(README)} == set()


@pytest.mark.parametrize("status", Status)
def test_the_pilots_table_explains_each_status(status):
    assert f"\n| `{status}` (" in prose(ROOT / "docs" / "pilot" / "protection.md")


def test_the_readmes_python_example_prints_what_it_says(tmp_path, monkeypatch, capsys):
    Tables.solve(Problem.load(ROOT / "precompute" / "x500.yaml")).save(tmp_path / "tables.h5")
    monkeypatch.chdir(tmp_path)
    [example] = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.+)$", example, re.MULTILINE)


def test_the_version_is_the_same_everywhere():
    assert f'version="{__version__}"' in (ROOT / "setup.py").read_text(encoding="utf-8")
    assert f"<version>{__version__}<" in (ROOT / "package.xml").read_text(encoding="utf-8")


def test_the_safety_case_names_functions_and_tests_that_exist():
    text = prose(ROOT / "docs" / "evidence" / "safety-case.md")
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "test").rglob("*.py"))
    named = re.findall(r"`(test_\w+)`", text)
    assert len(named) > 20 and [name for name in named if f"def {name}(" not in tests] == []
    for folder, module, function in re.findall(r"`(\w+/)?(?!other)(\w+)\.(\w+)`", text):
        source = ROOT / "hj_safety" / (folder or "filter/core") / f"{module}.py"
        assert f"def {function}(" in source.read_text(encoding="utf-8"), (module, function)
