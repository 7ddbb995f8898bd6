"""Checks a plan as written to disk, by brute force. It shares no code with the planner, nor any library."""

import itertools
import math

EPSILON_M = 1e-6


def reachable(arcs, start, removed=()):
    seen, stack = {start}, [start]
    while stack:
        for node in arcs[stack.pop()]:
            if node not in seen and node not in removed:
                seen.add(node)
                stack.append(node)
    return seen


def survives(arcs, terminals, k):
    """Whether every two terminals stay joined after any k - 1 losses; a direct link can be one of them."""
    for size in range(k):
        for removed in itertools.combinations(arcs, size):
            alive = [node for node in terminals if node not in removed]
            if len(alive) < 2:
                continue
            back = {node: [] for node in arcs}
            for src, targets in arcs.items():
                for dst in targets:
                    back[dst].append(src)
            if not all(set(alive) <= reachable(graph, alive[0], removed) for graph in (arcs, back)):
                return False
            if len(terminals) <= k and size < k - 1:
                for src, dst in itertools.permutations(alive, 2):
                    if dst not in reachable(arcs | {src: [n for n in arcs[src] if n != dst]}, src, removed):
                        return False
    return True


def within(arcs, targets, hops):
    close = set(targets)
    for _ in range(hops):
        close |= {name for name in arcs if not close.isdisjoint(arcs[name])}
    return close


def _turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _edges(shape):
    for ring in shape["rings"]:
        yield from itertools.pairwise([*ring, ring[0]] if shape["kind"] == "polygon" else ring)


def inside(point, shape):
    x, y = point[:2]
    return shape["kind"] == "polygon" and bool(
        sum(
            (a[1] > y) != (b[1] > y) and x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
            for a, b in _edges(shape)
        )
        % 2
    )


def crosses(p, q, shape):
    middle = [(a + b) / 2 for a, b in zip(p, q, strict=True)]
    return inside(middle, shape) or any(
        _turn(p, q, a) * _turn(p, q, b) < 0 and _turn(a, b, p) * _turn(a, b, q) < 0 for a, b in _edges(shape)
    )


def check(plan, brute_force=True):
    need, ground = plan["requirement"], plan["ground"]
    nodes = {node["id"]: node for node in plan["nodes"]}
    measured = {(link["src"], link["dst"]): link["good"] for link in plan["evidence"]["links"]}
    arcs = {name: node["neighbors"]["out"] for name, node in nodes.items()}
    assert len({node["address"] for node in nodes.values()}) == len(plan["nodes"])
    for name, node in nodes.items():
        assert len({*arcs[name], *node["neighbors"]["in"]}) <= node["table_size"], f"{name} overflows"
        assert sorted(node["neighbors"]["in"]) == sorted(src for src in arcs if name in arcs[src])
        for other in arcs[name]:
            here, there = node["position"], nodes[other]["position"]
            margin = 0 if [name, other] in plan["evidence"].get("stretched", ()) else need["margin"]
            in_range = math.dist(here, there) <= node["range_m"] * (1 - margin) + EPSILON_M
            clear = not any(crosses(here, there, shape) for shape in ground["obstacles"])
            assert measured.get((name, other), in_range and clear), f"{name} cannot reach {other}"
            assert need["links"] == "one-way" or name in arcs[other]
    added = [node for node in nodes.values() if node.get("added")]
    assert plan["lower_bound"] <= len(added)
    _check_places(added, nodes, need, ground)
    gateways = {name for name, node in nodes.items() if node["role"] == "gateway"}
    terminals = [
        name for name, node in nodes.items() if need["tolerance"] == "full" or node["role"] != "relay"
    ]
    if "max_hops" in need:
        close = within(arcs, gateways, need["max_hops"])
        assert all(name in close for name, node in nodes.items() if node["role"] == "sensor")
    for failed in nodes if "max_hops_after_failure" in need else ():
        if gateways != {failed}:
            close = within(arcs | {failed: []}, gateways - {failed}, need["max_hops_after_failure"])
            assert close >= set(terminals) - {failed}, f"too deep without {failed}"
    if brute_force:
        assert survives(arcs, terminals, need["k"])
        if any(node["routes"] for node in nodes.values()):
            check_routes(plan)


def check_routes(plan):
    """Send a packet from every covered node, through every single failure, by the documented rule."""
    need, nodes = plan["requirement"], {node["id"]: node for node in plan["nodes"]}
    gateways = {name for name, node in nodes.items() if node["role"] == "gateway"}

    def arrives(here, tree, dead, may_switch):
        for _ in range(2 * len(nodes)):
            if here in gateways:
                return True
            hop = nodes[here]["routes"][tree]
            assert hop in nodes[here]["neighbors"]["out"]
            if hop != dead:
                here = hop
            elif may_switch:
                tree, may_switch = 1 - tree, False
            else:
                return False
        raise AssertionError(f"a packet loops through {here}")

    for name, node in nodes.items():
        if name in gateways:
            assert node["routes"] == []
        elif need["tolerance"] == "full" or node["role"] != "relay":
            assert len(node["routes"]) == 2
            for dead in nodes.keys() - {name} - (gateways if len(gateways) == 1 else set()):
                assert any(arrives(name, tree, dead, False) for tree in (0, 1)), f"{name} needs {dead}"
                assert need["links"] == "one-way" or all(arrives(name, t, dead, True) for t in (0, 1))


def _check_places(added, nodes, need, ground):
    free = [mount["position"] for mount in ground["mounts"]]
    for relay in added:
        spot = relay["position"]
        gaps_m = [math.dist(spot, node["position"]) for node in nodes.values() if node is not relay]
        assert min(gaps_m) >= need["min_separation_m"] - EPSILON_M
        assert not any(inside(spot, shape) for shape in ground["keep_out"])
        for a, b in (edge for shape in ground["obstacles"] for edge in _edges(shape)):
            assert math.dist(a, spot[:2]) + math.dist(spot[:2], b) > math.dist(a, b), "a relay on a wall"
        assert not ground["allowed"] or any(inside(spot, shape) for shape in ground["allowed"])
        if ground["mounts"]:
            free.remove(spot)
