"""The one latched topic on which every node says its contract, and hears all the others'."""

from collections.abc import Callable

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.ros.link import Link
from hj_safety.supervisor import Fault
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.comparison import introduce
from hj_safety.supervisor.contract import Contract

TOPIC = "/hj_safety/contracts"
SAYING = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# All senders share a reader's queue, and a late joiner gets every node's contract at once.
HEARING = QoSProfile(depth=2 * MAX_OTHERS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_FAREWELL = Duration(seconds=1)  # The longest that an exit waits for a reader that has gone.


def hear_contracts(link: Link, inform: Callable[[str], object]) -> Agreements:
    """Return agreements that are given every contract. `inform` gets a line on each new peer."""
    supervisor, node = link.supervisor, link.node
    aliases: tuple[str, ...] = ()
    aliases = link.parameter(
        "own_aliases", aliases, "Other topics on which peers hear this vehicle"
    )
    others = {link.resolve(other.source.name): other for other in supervisor.others}
    if both := others.keys() & map(link.resolve, aliases):
        raise InputError(
            f"own_aliases and other_topics both name {min(both)}; take it out of one of them"
        )
    shadow = not node.get_parameter("obeyed").value
    name = node.get_fully_qualified_name()
    agreements = Agreements(supervisor, name, link.resolve, aliases, shadow)

    def hear(message: String) -> None:
        now = link.now()
        try:
            contract = Contract.from_text(message.data)
        except InputError as error:
            supervisor.faults.note(now, TOPIC, Fault.BAD_CONTRACT, error)
            return
        vehicles = {topic: others[topic] for topic in contract.topics if topic in others}
        before = {topic: each.source.problem for topic, each in vehicles.items()}
        agreements.hear(now, contract)
        for topic, each in vehicles.items():
            if each.source.peer and each.source.problem != before[topic]:
                inform(f"{topic}: {introduce(contract, each.source, agreements.offer(now))}")

    node.create_subscription(String, TOPIC, hear, HEARING)
    return agreements


class Announcer:
    """Publishes the own contract."""

    def __init__(self, link: Link, agreements: Agreements) -> None:
        self._link, self._agreements = link, agreements
        self._publisher = link.publisher(String, TOPIC, SAYING)
        self._said: Contract | None = None

    def announce(self, active: bool) -> None:
        """Publish the contract, if it differs from the last."""
        contract = self._agreements.offer(self._link.now(), active)
        if contract != self._said:
            self._said = contract
            self._publisher.publish(String(data=contract.to_text()))

    def wait_until_heard(self) -> None:
        """Return once every reader has the last contract, or has had its time."""
        self._publisher.wait_for_all_acked(_FAREWELL)
