"""package.xml says what the code needs."""

import re
from pathlib import Path
from xml.etree import ElementTree

CHECKOUT = Path(__file__).resolve().parents[2]
MANIFEST = ElementTree.parse(CHECKOUT / "package.xml")


def test_every_ros_package_that_is_imported_is_declared():
    sources = [*(CHECKOUT / "hj_safety").rglob("*.py"), *(CHECKOUT / "launch").glob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    pattern = r"^\s*(?:from|import) (rclpy|launch\w*|\w+_(?:msgs|srvs|interfaces))\b"
    imported = set(re.findall(pattern, text, re.MULTILINE))
    assert {"rclpy", "launch_ros", "nav_msgs"} <= imported
    assert imported <= {entry.text for entry in MANIFEST.iter("exec_depend")}


def test_pip_and_colcon_install_the_same_version():
    assert f'version="{MANIFEST.findtext("version")}"' in (CHECKOUT / "setup.py").read_text()
