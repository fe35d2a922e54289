import subprocess
import sys

ENTRY = """
from callee import answer
from hj_safety.compiler.caching import cached_njit

@cached_njit
def ask():
    return answer()

print(ask(), len(ask.stats.cache_hits))
"""


def test_machine_code_is_kept_until_a_module_that_it_calls_changes(tmp_path):
    def run():
        return subprocess.check_output([sys.executable, "-B", tmp_path / "entry.py"]).split()

    (tmp_path / "entry.py").write_text(ENTRY)
    (tmp_path / "callee.py").write_text("import numba\nanswer = numba.njit(lambda: 1)")
    assert [run(), run()] == [[b"1", b"0"], [b"1", b"1"]]
    (tmp_path / "callee.py").write_text("import numba\nanswer = numba.njit(lambda: 2)")
    assert run() == [b"2", b"0"]


READ_ONLY = """
import tempfile
from pathlib import Path

def refuse(dir, writable=tempfile.TemporaryFile):
    if Path(__file__).parent in Path(dir).parents:
        raise PermissionError(dir)
    return writable(dir=dir)

tempfile.TemporaryFile = refuse  # How numba tests a folder. Permissions would not stop root.
import entry
"""


def test_what_was_compiled_at_install_time_is_used_where_nothing_can_be_written(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "entry.py").write_text(ENTRY)
    (tmp_path / "callee.py").write_text("import numba\nanswer = numba.njit(lambda: 1)")
    (tmp_path / "install.py").write_text("import entry")
    (tmp_path / "fly.py").write_text(READ_ONLY)
    hits = [
        subprocess.check_output([sys.executable, "-B", tmp_path / name]).split()[1]
        for name in ("install.py", "fly.py")
    ]
    assert hits == [b"0", b"1"]
