"""The two families of Gazebo, which name things differently."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from hj_safety.errors import InputError


@dataclass(frozen=True)
class Family:
    """How one family of Gazebo is started, and how its names begin."""

    command: tuple[str, str]
    library: str
    namespace: str
    resource_variable: str
    transport_prefix: str

    def rename(self, sdf: str) -> str:
        """Return SDF that has Harmonic's plugin names with this family's."""
        shipped = FAMILIES["harmonic"]
        return sdf.replace(shipped.library, self.library).replace(shipped.namespace, self.namespace)


FAMILIES = {
    "fortress": Family(
        ("ign", "gazebo"),
        "ignition-gazebo-",
        "ignition::gazebo::",
        "IGN_GAZEBO_RESOURCE_PATH",
        "IGN",
    ),
    "harmonic": Family(("gz", "sim"), "gz-sim-", "gz::sim::", "GZ_SIM_RESOURCE_PATH", "GZ"),
}
# What a lidar needs of a conda environment. Activating it sets only the first.
_IN_CONDA = {
    "OGRE2_RESOURCE_PATH": "lib/OGRE-Next",
    "__EGL_VENDOR_LIBRARY_DIRS": "share/glvnd/egl_vendor.d",
}


def choose_family(name: str) -> Family:
    """Return the named family, or for `auto` an installed one, preferably this ROS's partner."""
    if name == "auto":
        candidates = list(FAMILIES.values())
        if os.environ.get("ROS_DISTRO") != "humble":  # There, `gz` may well be Gazebo Classic.
            candidates.reverse()
    elif name in FAMILIES:
        candidates = [FAMILIES[name]]
    else:
        raise InputError(f"argument gazebo is {name!r}; it must be auto, fortress or harmonic")
    for family in candidates:
        if shutil.which(family.command[0]):
            return family
    commands = " or ".join(" ".join(family.command) for family in candidates)
    raise InputError(f"there is no {commands} on the PATH; install ros-$ROS_DISTRO-ros-gz")


def environment(family: Family, *resources: Path) -> dict[str, str]:
    """Return the variables with which Gazebo finds its models in these folders too.

    They keep it on loopback, in a partition for this ROS domain.
    """
    prefix, searched = family.transport_prefix, os.environ.get(family.resource_variable)
    variables = {
        f"{prefix}_IP": "127.0.0.1",  # Discovery's multicast takes this interface too.
        f"{prefix}_PARTITION": f"hj_safety_{os.environ.get('ROS_DOMAIN_ID') or 0}",
        f"{prefix}_RELAY": "",
        f"{prefix}_TRANSPORT_IMPLEMENTATION": "zeromq",  # Zenoh would ignore the above.
        family.resource_variable: os.pathsep.join(map(str, filter(None, (*resources, searched)))),
    }
    if program := shutil.which(family.command[0]):
        root = Path(program).parents[1]
        if (root / "conda-meta").is_dir():
            found = {name: root / path for name, path in _IN_CONDA.items()}
            variables |= {name: str(path) for name, path in found.items() if path.is_dir()}
    return variables
