"""One network lives through years of changes, on simulated motes that keep their flash."""

from dataclasses import replace

import pytest

import planner
from planner import Node, Site
from planner.config.blob import decode_blob
from tests import oracle
from tests.motes.support import WAIT
from tests.planning import site_of


class Field:
    def __init__(self, folder):
        self.folder, self.blocked = folder, []

    def motes(self, plan):
        blocked = [link for link in self.blocked if set(link) <= plan.index.keys()]
        return planner.simulate(plan, self.folder / "motes", kill_links=blocked)

    def push(self, plan, only=None, **options):
        """Gives what the push said, and whether the network then holds, which the tool must know too."""
        inventory = self.folder / "inventory.json"
        with self.motes(plan) as ports:
            chosen = {node_id: ports[node_id] for node_id in (ports if only is None else only)}
            pushed = planner.push(plan, chosen, inventory, **options, **WAIT) if chosen else None
            assert pushed is None or pushed
            status = planner.status(plan, ports, inventory, **WAIT)
            held = {node.id: ports[node.id] for node in status.nodes if "blank" not in node.detail}
            configs = [decode_blob(planner.pull(port, **WAIT)) for port in held.values()]
        holds = self.meets_requirement(plan, configs)
        assert holds or not status.holds
        return pushed, status.holds

    def meets_requirement(self, plan, configs):
        """By the motes' own configs, over the links that are not blocked."""
        at = {config.address: config for config in configs}
        assert len(at) == len(configs), "two live motes share an address"
        arcs = {node.id: [] for node in plan.nodes}
        for config in configs:
            for other in filter(None, (at.get(address) for address, _ in config.neighbors)):
                if config.address in dict(other.neighbors) and {config.id, other.id} not in map(
                    set, self.blocked
                ):
                    arcs[config.id].append(other.id)
        return oracle.survives(arcs, list(arcs), plan.requirement.k)

    def survey(self, plan):
        with self.motes(plan) as ports:
            return planner.validate(plan, planner.survey(plan, ports, self.folder / "links.csv", **WAIT))


def needed(plan):
    return [visit.id for visit in plan.visits if visit.needed]


@pytest.mark.usefixtures("compiled_once")
def test_a_network_lives_through_its_changes(tmp_path):
    field, site = Field(tmp_path), site_of(((0, 0), "gateway"), (80, 0), (160, 60), (80, 160), (0, 80))
    first = planner.plan(site, spares=False)
    assert field.push(first)[1]

    waypoints = Site(tuple(Node(r.id, (r.position[0] + 0.5, r.position[1])) for r in first.added_relays))
    mounted = planner.update(first, waypoints)
    assert mounted.visits == ()
    assert field.push(mounted, only=[])[1]

    field.blocked.append(("a", "b"))
    found = field.survey(mounted)
    assert not found
    repaired = planner.repair(mounted, found)
    assert not field.push(repaired, only=[])[1]
    assert not field.survey(repaired)  # the links may work, but no mote lists them yet
    assert field.push(repaired, only=needed(repaired))[1]
    assert field.push(repaired)[1]
    assert field.survey(repaired)

    replaced = planner.repair(repaired, dead="R1")
    assert field.push(replaced, only=needed(replaced))[1]

    plans = [replaced]
    for nodes in (
        (*site.nodes, Node("new", (40, 40))),
        (*site.nodes[:4], Node("new", (40, 40))),
        (*site.nodes, Node("new", (40, 40)), Node("newer", (120, 30))),
    ):
        field.push(plans[-1])
        plans.append(planner.update(plans[-1], replace(site, nodes=nodes)))
        assert field.push(plans[-1], only=needed(plans[-1]))[1]
        assert plans[-1].evidence.links
    assert len({(n.id, n.address) for plan in plans for n in plan.nodes}) == len(
        {n.address for plan in plans for n in plan.nodes}
    )

    pushed, holds = field.push(plans[-2])
    assert holds
    assert any("older" in line for line in pushed.notes)
    assert not field.push(plans[-1], only=[])[1]
    assert not field.survey(plans[-1])
