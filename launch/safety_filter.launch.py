"""One vehicle's safety filter."""

from launch import Action, LaunchDescription

from hj_safety.platforms.launch_arguments import read_flag, read_names
from hj_safety.ros.platforms import launching
from hj_safety.ros.platforms.launching import Arguments, argument


def build(arguments: Arguments) -> list[Action]:
    parameters: dict[str, object] = {}
    if arguments["other_topics"]:
        parameters["other_topics"] = read_names("other_topics", arguments["other_topics"])
    if arguments["use_sim_time"]:
        parameters["use_sim_time"] = read_flag("use_sim_time", arguments["use_sim_time"])
    shared = launching.filter_parameters(arguments)
    return [launching.filter_node(arguments["namespace"], shared, parameters)]


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        build,
        *launching.filter_arguments("config/safety_filter.yaml"),
        argument("namespace", "", "The vehicle's namespace"),
        argument("other_topics", "", "The other vehicles' states; if empty, params_file's"),
        argument("use_sim_time", "", "Follow /clock; if empty, as params_file says"),
    )
