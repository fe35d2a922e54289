"""The shipped world, for the two families of Gazebo that name things differently."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.locations import share_directory

VEHICLES = ["uav1", "uav2"]


@dataclass(frozen=True)
class Family:
    """How one family of Gazebo is started, and how its names begin."""

    command: tuple[str, str]
    library: str
    namespace: str
    resource_variable: str
    transport_prefix: str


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
_AS_SHIPPED = FAMILIES["harmonic"]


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


def stage_world(family: Family, folder: Path) -> Path:
    """Copy the world and its models into `folder` under this family's names; return the world."""
    source = share_directory() / "gazebo"
    for path in (*source.rglob("*.sdf"), *source.rglob("model.config")):
        text = path.read_text(encoding="utf-8").replace(_AS_SHIPPED.library, family.library)
        copy = folder / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text.replace(_AS_SHIPPED.namespace, family.namespace), encoding="utf-8")
    return folder / "encounter.sdf"


def transport_environment(family: Family) -> dict[str, str]:
    """Return the variables that keep Gazebo on loopback, in a partition for this ROS domain."""
    partition = f"hj_safety_{os.environ.get('ROS_DOMAIN_ID') or 0}"
    prefix = family.transport_prefix
    return {f"{prefix}_IP": "127.0.0.1", f"{prefix}_PARTITION": partition}
