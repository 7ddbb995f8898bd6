"""Whether the ground counts in a plan, which law then serves, and how high each antenna stands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from planner.model import Environment, Ground, InputError, Node, RelayKind
from planner.model.surroundings import DEFAULT_HEIGHT_M
from planner.model.text import caution
from planner.radio.bands import Band
from planner.radio.environments import DEFAULT_ENVIRONMENT, NAMED_LAWS


def usual_environment(ground: Ground, heights_given: bool) -> str:
    """A law that leaves out whatever the plan works out link by link."""
    if ground.terrain or ground.buildings or ground.woodland:
        return "terrain"
    if ground.walls or ground.floors:
        return "multi-wall"
    return "open-field" if heights_given else DEFAULT_ENVIRONMENT


def ground_counts(ground: Ground, law: Environment, heights_given: bool) -> bool:
    named = NAMED_LAWS.get(law.name)
    return heights_given or usual_environment(ground, False) == "terrain" or bool(named and named.over_ground)


def flat_range_m(range_m: float, law: Environment, band: Band, height_m: float) -> float:
    """The range between two antennas of this height, if the law is one that feels the ground."""
    if not ground_counts(Ground(), law, heights_given=False):
        return range_m
    from planner.radio.paths.diffraction import flat_earth_reach_m, wave_at

    return flat_earth_reach_m(range_m, law.exponent, (height_m, height_m), wave_at(band.frequency_mhz))


def with_heights(
    nodes: Sequence[Node], relay: RelayKind, height_m: float | None, relay_height_m: float | None
) -> tuple[tuple[Node, ...], RelayKind]:
    """A row's own height comes first. Relays stand as high as sensors, unless they have their own."""
    if len(nodes[0].position) != 2:
        raise InputError(
            "antennas stand at a height above the ground here, so the site needs x and y alone; "
            "leave out --use-altitude, or add --column z=none"
        )
    height_m = height_m or DEFAULT_HEIGHT_M
    relay = replace(relay, height_m=relay_height_m or height_m)
    usual_m = {"relay": relay.height_m}
    return tuple(replace(n, height_m=n.height_m or usual_m.get(n.role, height_m)) for n in nodes), relay


def notes_on(nodes: Sequence[Node], relay: RelayKind, ground: Ground, law: Environment) -> Iterator[str]:
    if relay.height_m is not None:
        heights_m = sorted({node.height_m or 0 for node in nodes})
        span = f"{heights_m[0]:g}" + f" to {heights_m[-1]:g}" * (len(heights_m) > 1)
        yield (
            f"antennas stand {span} m above {'the terrain' if ground.terrain else 'flat ground'}, and "
            f"relays' {relay.height_m:g} m; --height and --relay-height change that"
        )
    elif any(node.height_m for node in nodes):
        yield "the site's antenna heights count only with --dem, --height or --environment open-field"
    if ground.woodland:
        yield caution("the loss in woodland follows ITU-R P.833, and has been checked against no measurement")
    named = NAMED_LAWS.get(law.name)
    if named and named.exponent > 2 and (relay.height_m or ground.walls):
        yield caution(
            f"{law.name!r} already holds the loss of its ground and walls, which now counts twice; "
            f"leave out --environment to use {usual_environment(ground, True)!r}"
        )
