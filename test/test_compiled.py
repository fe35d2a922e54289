"""The cache of machine code, as real processes use it on a small package."""

import os
import shutil
import subprocess
import sys

import pytest

ENTRY = """
import os
from hj_safety.compiled import cached_njit
from toy.callee import answer

@cached_njit
def double(x):
    return 2 * x

def ask(x):
    return double(x) + answer()

ask = cached_njit(ask, fastmath={"contract", "nsz", "arcp"}, nogil="NOGIL" in os.environ)
"""
CALLEE = """
import numba
from toy.tables import constants

@numba.njit
def answer():
    return constants.ANSWER
"""
START = """
import os, sys, numba
from hj_safety.compiled import announcing
from toy.entry import ask

notices = []
with announcing(notices.append):
    result = {call}
print(result, "compiled" if ask.stats.cache_misses else "loaded", len(notices), flush=True)
os._exit(0)  # Nothing may be left until the end: a node is often killed.
"""
# Permissions would not stop root, so writing is refused by an audit hook.
READ_ONLY = """
import os, sys

def refuse(event, arguments):
    writes = event == "os.mkdir" or event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(arguments[0]).startswith({folders!r}):
        raise PermissionError(13, "Permission denied")

sys.addaudithook(refuse)
"""
COMPILED, LOADED = "3 compiled 1", "3 loaded 0"


class Toy:
    """An installed package, a home and a folder for temporary files."""

    def __init__(self, root):
        self.root, self.package = root, root / "toy"
        self.constants = self.package / "tables" / "constants.py"

    def launch(self, call="ask(1)", before="", read_only=(), **variables):
        inherited = {key: value for key, value in os.environ.items() if "NUMBA" not in key}
        folders = {"XDG_CACHE_HOME": self.root / "home", "TMPDIR": self.root / "tmp"}
        program = READ_ONLY.format(folders=tuple(map(str, read_only))) + before
        return subprocess.Popen(
            [sys.executable, "-B", "-c", program + START.format(call=call)],
            cwd=self.root,
            env=inherited | folders | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def start(self, *arguments, **keywords):
        return self.launch(*arguments, **keywords).communicate()[0].strip()

    def kept(self, function="ask"):
        return sorted(self.root.rglob(f"toy.entry.{function}-*"))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("installed"))
    toy.constants.parent.mkdir(parents=True)
    (toy.root / "tmp").mkdir()
    modules = {"entry": ENTRY, "callee": CALLEE, "tables/constants": "ANSWER = 1"}
    for name, text in (modules | {"__init__": "", "tables/__init__": "", "other": ""}).items():
        (toy.package / f"{name}.py").write_text(text)
    assert toy.start() == COMPILED
    return toy


@pytest.fixture
def warm(installed, tmp_path):
    shutil.copytree(installed.root, tmp_path, dirs_exist_ok=True)
    return Toy(tmp_path)


@pytest.fixture
def cold(warm):
    shutil.rmtree(warm.package / "__pycache__")
    return warm


def test_a_second_start_loads_the_code_says_nothing_and_leaves_nothing_behind(warm):
    assert warm.start() == LOADED
    assert not list((warm.root / "tmp").iterdir())


def test_each_signature_is_kept_whether_it_is_called_or_compiled(warm):
    call = "ask.compile((numba.float64,))(1.0)"
    assert warm.start(call) == "3.0 compiled 1"
    assert warm.start(f"ask(1) + {call}") == "6.0 loaded 0"


def test_asking_whether_code_is_kept_compiles_nothing(cold):
    asks = "from hj_safety.compiled import is_kept; from toy.entry import ask"
    asks += "; print(is_kept(lambda: ask(1)), len(ask.signatures), end=' ')"
    assert [cold.start(before=asks) for _ in range(2)] == [
        f"False 0 {COMPILED}",
        f"True 1 {LOADED}",
    ]


DAMAGE = {
    "cut short": lambda content: content[: len(content) // 2],
    "emptied": lambda content: b"",
    "first block zeroed": lambda content: bytes(4096) + content[4096:],
    "second block zeroed": lambda content: content[:4096] + bytes(4096) + content[8192:],
    "one bit flipped": lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
    "missing": None,
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damaged_code_is_rebuilt(warm, kind):
    for path in warm.kept("*"):
        if DAMAGE[kind]:
            path.write_bytes(DAMAGE[kind](path.read_bytes()))
        else:
            path.unlink()
    assert [warm.start(), warm.start()] == [COMPILED, LOADED]


def test_a_whole_file_under_another_name_is_not_trusted(warm):
    shutil.copyfile(*warm.kept("double"), *warm.kept())
    assert warm.start() == COMPILED


def test_a_constant_two_imports_away_counts_even_if_its_file_keeps_its_size_and_time(warm):
    before = warm.constants.stat()
    warm.constants.write_text("ANSWER = 2")
    os.utime(warm.constants, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert warm.start() == "4 compiled 1"


def test_a_module_that_is_not_imported_does_not_count(warm):
    (warm.package / "other.py").write_text("ANSWER = 2")
    assert warm.start() == LOADED


def test_a_file_that_was_only_touched_is_never_compiled_in_silence(warm):
    os.utime(warm.package / "entry.py", (1000, 1000))
    assert warm.start() in (COMPILED, LOADED)


def test_an_edit_while_a_process_runs_does_not_put_its_old_code_under_the_new_key(cold):
    edit = f"import pathlib, toy.entry; pathlib.Path('{cold.constants}').write_text('ANSWER = 2')"
    assert [cold.start(before=edit), cold.start()] == [COMPILED, "4 compiled 1"]


@pytest.mark.parametrize(
    "change",
    [
        {"NOGIL": "1"},
        {"NUMBA_BOUNDSCHECK": "1"},
        {"NUMBA_CPU_NAME": "generic"},
        {"before": "import numba, numpy; numpy.__version__ += '.post1'"},
    ],
    ids=["option", "setting", "processor", "version"],
)
def test_code_that_is_made_differently_is_kept_apart(warm, change):
    assert [warm.start(**change), warm.start()] == [COMPILED, LOADED]


def test_only_the_newest_keys_are_kept(warm):
    (first,) = warm.kept()
    old = [first.with_name(f"toy.entry.ask-{age}-0.code") for age in range(1, 9)]
    for age, path in enumerate(old):
        path.touch()
        os.utime(path, (1000 - age, 1000 - age))
    warm.constants.write_text("ANSWER = 2")
    warm.start()
    assert len(warm.kept()) == 4
    assert {first, *old[:2]} < set(warm.kept())


def test_what_was_compiled_at_install_time_is_used_when_only_temporary_files_can_be_written(warm):
    assert warm.start(read_only=[warm.package, warm.root / "home"]) == LOADED


def test_damage_in_a_read_only_install_is_mended_in_the_users_cache(warm):
    warm.kept()[0].write_bytes(b"")
    assert [warm.start(read_only=[warm.package]) for _ in range(2)] == [COMPILED, LOADED]
    assert list((warm.root / "home").rglob("*.code"))


def test_the_cache_needs_no_folder_for_temporary_files(warm):
    assert warm.start(before="import tempfile; tempfile.tempdir = 'missing'") == LOADED


def test_it_runs_where_nothing_can_be_written(cold):
    assert cold.start(read_only=[""]) == COMPILED
    assert not cold.kept()


def test_it_runs_on_a_full_disk(warm):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert warm.start(before=full).startswith("3 compiled")
    assert warm.start() == LOADED


def test_numbas_cache_folder_takes_the_place_of_the_others(warm):
    chosen = warm.root / "chosen"
    assert [warm.start(NUMBA_CACHE_DIR=chosen) for _ in range(2)] == [COMPILED, LOADED]
    assert list(chosen.rglob("*.code"))


def test_with_numba_switched_off_it_is_the_plain_function(cold):
    call = "sys.exit(f'{type(ask).__name__} {ask(1)}')"
    assert cold.start(call, NUMBA_DISABLE_JIT="1") == "function 3"


@pytest.mark.parametrize("damaged", [False, True])
def test_of_nodes_that_start_together_one_compiles_for_all(warm, damaged):
    for path in warm.kept("*"):
        path.write_bytes(path.read_bytes()[:5000]) if damaged else path.unlink()
    nodes = [warm.launch() for _ in range(4)]
    outcomes = sorted(node.communicate()[0].split()[:2] for node in nodes)
    assert outcomes == [["3", "compiled"]] + [["3", "loaded"]] * 3


def test_a_process_that_never_finishes_compiling_is_not_waited_for_forever(warm):
    fcntl = pytest.importorskip("fcntl")
    warm.kept()[0].unlink()
    with (warm.package / "__pycache__" / "toy.entry.ask.lock").open("ab") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        assert warm.start(before="import hj_safety.compiled as c; c._PATIENCE = 0.2") == COMPILED


def test_threads_may_make_the_first_calls_together(cold):
    before = "from concurrent.futures import ThreadPoolExecutor as Pool"
    call = "sum(Pool(4).map(ask, [1, 1.0, 1, 1.0]))"
    assert [cold.start(call, before) for _ in range(2)] == ["12.0 compiled 1", "12.0 loaded 0"]
