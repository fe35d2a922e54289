"""A series on disk behaves as a sorted array does."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hj_safety.recordings.series import Series

TIME = st.integers(-20, 20)


@given(st.lists(st.lists(TIME, max_size=8), max_size=8), TIME, st.integers(0, 10))
def test_rows_come_out_sorted_with_ties_in_their_order(blocks, start, length):
    series, rows = Series(2), []
    for block in blocks:
        numbered = [[time, len(rows) + i] for i, time in enumerate(block)]
        series.append(np.array(numbered, float).reshape(-1, 2))
        series.block_starts()  # ends the block
        rows += numbered
    rows.sort()
    end = start + length
    assert [row for block in series.blocks() for row in block.tolist()] == rows
    assert series.between(start, end).tolist() == [row for row in rows if start <= row[0] < end]
    before = max((time for time, _ in rows if time <= start), default=start)
    after = min((time for time, _ in rows if time >= end), default=end)
    assert set(series.around(start, end)[:, 0]) == {t for t, _ in rows if before <= t <= after}
