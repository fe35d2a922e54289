"""`hj-safety prepare`, on a cache that is cold, damaged or ready."""

import os
import subprocess
import sys


def test_it_says_when_it_compiles_and_mends_what_is_damaged(tables_file, tmp_path):
    def compiles():
        command = [sys.executable, "-m", "hj_safety", "prepare", tables_file]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        result = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
        assert "is ready" in result.stdout
        return "compiling" in result.stderr

    assert compiles()
    quickest = min(tmp_path.rglob("*.code"), key=lambda path: path.stat().st_size)
    os.truncate(quickest, 4096)
    assert [compiles(), compiles()] == [True, False]
