from contextlib import contextmanager

from hj_safety.filter.binding import compile_filter


@contextmanager
def compiling_meanwhile():
    yield
    compile_filter()
