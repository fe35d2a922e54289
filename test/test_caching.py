import subprocess
import sys

ENTRY = """
from callee import answer
from hj_safety.caching import cached_njit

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
