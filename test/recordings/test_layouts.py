"""Decoding by columns gives what rosbags gives, message by message."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from recorded import ODOMETRY, TF, serialise, store, transform

from hj_safety.recordings.layouts import decode

FRAME = st.text("abé/", max_size=9)
VECTOR = st.tuples(*[st.floats(allow_nan=False)] * 3)
ENCODING = st.sampled_from([{"ros1": True}, {"little_endian": True}, {"little_endian": False}])


@settings(max_examples=50)
@given(st.lists(st.lists(st.tuples(FRAME, FRAME, VECTOR), max_size=3), max_size=6), ENCODING)
def test_every_field_of_mixed_messages_is_found(contents, encoding):
    ros1 = encoding.get("ros1", False)
    types = store(ros1)
    contents = [{"transforms": [transform(1.5, *one) for one in links]} for links in contents]
    messages = [serialise(TF, content, **encoding) for content in contents]
    seen = []
    for indices, fields in decode(types.fielddefs, TF, messages, cdr=not ros1):
        for row, index in enumerate(indices):
            truth = (types.deserialize_ros1 if ros1 else types.deserialize_cdr)(messages[index], TF)
            assert fields.lengths["transforms"] == len(truth.transforms)
            for place, link in enumerate(truth.transforms):
                path, move = f"transforms.{place}", link.transform.translation
                assert fields.strings[f"{path}.child_frame_id"] == link.child_frame_id
                assert fields.stamp(f"{path}.header")[row] == 1.5
                found = fields.vector(f"{path}.transform.translation")[row]
                assert found.tolist() == [move.x, move.y, move.z]
            seen.append(index)
    assert sorted(seen) == list(range(len(messages)))


@given(st.integers(0, 700), st.binary(max_size=40))
def test_a_malformed_message_is_left_out_and_spoils_no_other(cut, noise):
    good = serialise(ODOMETRY, {"twist": {"twist": {"linear": (1, 2, 3)}}})
    ((indices, fields),) = decode(store().fielddefs, ODOMETRY, [good[:cut], good, noise], cdr=True)
    assert indices.tolist() == [1]
    assert np.array_equal(fields.vector("twist.twist.linear"), [[1, 2, 3]])
