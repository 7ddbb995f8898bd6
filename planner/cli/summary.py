"""What `plan`, `repair` and `verify` say about a plan."""

from collections import Counter
from dataclasses import asdict

from planner.model import Plan
from planner.model.site import Role
from planner.model.text import counted
from planner.radio.environments import assumed_law, stated_odds

_NOUNS: dict[Role, str] = {"sensor": "sensor", "gateway": "gateway", "relay": "mounted relay"}
_GOOD_ODDS = 0.95


def guarantee(plan: Plan) -> str:
    need = plan.requirement
    between = "every two nodes" if need.tolerance == "full" else "every two sensors or gateways"
    hops = f"; each sensor is within {counted(need.max_hops, 'hop')} of a gateway" if need.max_hops else ""
    if need.max_hops_after_failure:
        hops += f"; any one failure leaves at most {counted(need.max_hops_after_failure, 'hop')} to a gateway"
    survives = f"survives any {counted(need.k - 1, 'node failure')}" if need.k > 1 else "is connected"
    paths = counted(need.k, f"disjoint {need.links} path")
    return f"on paper, the network {survives}: {paths} between {between}{hops}"


def odds_lines(plan: Plan) -> list[str]:
    if plan.odds is None:
        return []
    if stated_odds(plan) is None:
        return ["the odds once mounted are not known, since the environment has no shadowing (sigma)"]
    lines = [f"odds that this holds once mounted: {stated_odds(plan)}, assuming {assumed_law(plan)}"]
    if plan.odds < (plan.requirement.min_odds or _GOOD_ODDS) and plan.risks:
        links = ["/".join(risk.ids) for risk in plan.risks if len(risk.ids) == 2][:3]
        nodes = [risk.ids[0] for risk in plan.risks if len(risk.ids) == 1][:3]
        places = f"links {', '.join(links)} and nodes" if links else "nodes"
        cure = "" if plan.is_mounted else f"; --odds {_GOOD_ODDS} adds relays for better odds"
        lines.append(f"most at risk: {places} {', '.join(nodes)}{cure}")
    return lines


def summary_lines(plan: Plan) -> list[str]:
    added, roles = len(plan.added_relays), Counter(node.role for node in plan.nodes if not node.added)
    site = ", ".join(counted(roles[role], noun) for role, noun in _NOUNS.items() if roles[role])
    gap = added - plan.lower_bound
    quality = f"lower bound {plan.lower_bound:,}, a gap of {gap:,}" if gap else "optimal"
    if plan.bound_spots:
        spots = f"{plan.bound_spots:,} candidate spots"
        quality = f"lower bound {plan.lower_bound:,} over {spots}, a gap of {gap:,}"
    lines = [f"{counted(added, 'relay')} added to {site} ({quality})", guarantee(plan), *odds_lines(plan)]
    hops, after_failure = _depth(plan).values()
    if hops:
        worst = f", and {after_failure} after the worst single failure" if after_failure else ""
        lines.append(f"depth: at most {counted(hops, 'hop')} to a gateway{worst}")
    stray_m = min((node.stray_m for node in plan.added_relays if node.stray_m is not None), default=0)
    held_back = f"{100 * plan.requirement.margin:g}% --margin"
    straying = f"a relay that strays over {stray_m:.2f} m may eat into the {held_back}"
    if plan.slack_m is not None:
        margin = "" if plan.slack_db is None else f", and a link margin of {plan.slack_db:.1f} dB"
        lines.append(f"slack: {plan.slack_m:.2f} m on the weakest needed link{margin}; {straying}")
    elif plan.slack_db is not None:
        lines.append(
            f"slack: a link margin of {plan.slack_db:.1f} dB on the weakest needed link"
            + f"; {straying}" * (not plan.ground.mounts)
        )
    return lines


def summary_document(plan: Plan) -> dict[str, object]:
    return {
        "nodes": len(plan.nodes),
        "relays": len(plan.added_relays),
        "lower_bound": plan.lower_bound,
        "optimal": len(plan.added_relays) == plan.lower_bound and not plan.bound_spots,
        "bound_spots": plan.bound_spots,
        "slack_m": plan.slack_m,
        "slack_db": plan.slack_db,
        "odds": plan.odds,
        "risks": [asdict(risk) for risk in plan.risks],
        "relay_range_m": plan.relay.range_m,
        "added": [node.id for node in plan.added_relays],
        **_depth(plan),
    }


def _depth(plan: Plan) -> dict[str, int | None]:
    from planner.checks.depth import table_depth  # loads numba, which --help does without

    return dict(zip(("hops", "hops_after_failure"), table_depth(plan), strict=True))
