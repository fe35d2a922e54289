from hj_safety.recordings.messages import parse_definition
from hj_safety.recordings.px4 import ODOMETRY


def test_a_definition_in_idl_equals_the_same_in_msg():
    idl = "module px4_msgs { module msg { struct VehicleOdometry { uint64 timestamp; }; }; };"
    joined = f"{'=' * 80}\nIDL: {ODOMETRY}\n{idl}\n"
    assert parse_definition(ODOMETRY, joined, True) == parse_definition(
        ODOMETRY, "uint64 timestamp"
    )
