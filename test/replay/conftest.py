import json
import shutil

import pytest
from browser import chromium
from recorded import write_joint_csv

from hj_safety.cli import main


@pytest.fixture
def run(tables_file, capsys):
    """Run `hj-safety replay`, and return its exit code, output and error output."""

    def run(*words, tables=tables_file):
        code = main(["replay", *map(str, words), "--tables", str(tables)])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def figures(run):
    def figures(*words, **options):
        code, out, err = run(*words, "--json", **options)
        assert code == 0, err
        return json.loads(out)

    return figures


@pytest.fixture
def refusal(run):
    def refusal(*words):
        code, out, err = run(*words)
        assert (code, out) == (2, "")
        return err[err.index("hj-safety: ") :].removesuffix("\n")

    return refusal


@pytest.fixture
def encounter(tmp_path):
    """The arguments that replay the crossing, from one CSV file."""
    file = write_joint_csv(tmp_path / "both.csv")
    return [file, "--id-column", "who", "--own", "a", "--other", "b"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not installed")
    with chromium(program, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def page(tmp_path):
    return tmp_path / "report.html"
