"""The mote types and script of a Cooja simulation: a user's own, or Contiki-NG's RPL example."""

import os
import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from planner.config.sizing import Sizing, size_for
from planner.exporters.markup import add
from planner.model import InputError, Plan, limits
from planner.model.files import StrPath, read_bytes

PACKAGE = "org.contikios.cooja"

_RANK_PER_HOP = 128
_TICKS_PER_S = 1000

_ROLE_WORDS = {
    "gateway": re.compile("gateway|sink|root|server|border|coordinator|receiver", re.IGNORECASE),
    "relay": re.compile("relay|router|forward|repeater", re.IGNORECASE),
    "sensor": re.compile("sensor|client|sender|leaf", re.IGNORECASE),
}


@dataclass(frozen=True)
class Template:
    """`types` hold no motes, and `by_role` gives places in it. The oldest layout has no `version`."""

    version: str | None
    types: list[ET.Element]
    by_role: dict[str, int]
    projects: list[ET.Element]
    script: ET.Element | None


def example_template(plan: Plan) -> Template:
    defines = ",".join(f"{name}={value}" for name, value in _board_settings(size_for(plan)).items())
    types = []
    for program in ("udp-server", "udp-client"):
        mote_type = ET.Element("motetype")
        mote_type.text = f"{PACKAGE}.contikimote.ContikiMoteType"
        add(mote_type, "description", f"RPL {program}")
        add(mote_type, "source", f"[CONTIKI_DIR]/examples/rpl-udp/{program}.c")
        build = f"make -j$(CPUS) {program}.cooja TARGET=cooja DEFINES={defines}"  # v4.9 has no $(MAKE)
        add(mote_type, "commands", f"make TARGET=cooja clean\n{build}")  # make misses a change of DEFINES
        types.append(mote_type)
    return Template("2022112801", types, _by_role(types), [], None)


def _board_settings(sizing: Sizing) -> dict[str, int]:
    """What a real board gets from rp_contiki_conf.h, and its own queues. Cooja's defaults are far roomier."""
    return {
        "NBR_TABLE_CONF_MAX_NEIGHBORS": sizing.neighbors,
        "NETSTACK_MAX_ROUTE_ENTRIES": sizing.routes + 1,
        "UIP_CONF_TTL": sizing.hop_limit,
        "RPL_CONF_MAX_RANKINC": sizing.hop_limit * _RANK_PER_HOP,
        "RPL_CONF_DIO_INTERVAL_MIN": 10,
        "RPL_CONF_DIO_INTERVAL_DOUBLINGS": 10,
        "RPL_CONF_DAO_DELAY": _TICKS_PER_S,
        "RPL_CONF_DAO_MAX_RETRANSMISSIONS": 12,
        "RPL_CONF_DELAY_BEFORE_LEAVING": 30 * _TICKS_PER_S,
        "QUEUEBUF_CONF_NUM": 8,
        "UIP_CONF_IPV6_QUEUE_PKT": 0,
    }


def read_template(path: StrPath, folder: Path) -> Template:
    """Paths that count from the template's folder are made to count from `folder`."""
    root = _parse(path)
    types = root.findall("simulation/motetype") if root.tag == "simconf" else []
    if not types:
        raise InputError("this has no mote types; give a simulation that Cooja saved, with its motes", path)
    for mote_type in types:
        mote_type[:] = [child for child in mote_type if child.tag != "mote"]
    home = Path(path).resolve().parent
    try:
        moved = f"[CONFIG_DIR]/{Path(os.path.relpath(home, folder.resolve())).as_posix()}".removesuffix("/.")
    except ValueError:  # on another drive
        moved = home.as_posix()
    for element in root.iter():
        element.text = element.text and element.text.replace("[CONFIG_DIR]", moved)
    # Other plugins name motes by their place in the old simulation, and some open sockets.
    scripts = (each for each in root.findall("plugin") if (each.text or "").strip().endswith("ScriptRunner"))
    return Template(root.get("version"), types, _by_role(types), root.findall("project"), next(scripts, None))


def _parse(path: StrPath) -> ET.Element:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        raise InputError("this simulation is gzipped; unpack it", path)
    try:
        root = fromstring(data)
    except ET.ParseError as error:
        raise InputError(
            "this is not valid XML; give a .csc that Cooja saved", path, error.position[0]
        ) from error
    except (DefusedXmlException, ValueError, LookupError) as error:
        raise InputError("this declares XML entities or an odd encoding; save it from Cooja", path) from error
    level = [root]
    for _ in range(limits.MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"the nesting is deeper than the limit of {limits.MAX_NESTING}", path)
    return root


def _by_role(types: list[ET.Element]) -> dict[str, int]:
    """By a word in a type's description or program name, or else in order. Relays default to sensors."""
    places: dict[str, int] = {}
    for tag in ("description", "source", "firmware"):
        for role, words in _ROLE_WORDS.items():
            for place, mote_type in enumerate(types):
                text = mote_type.findtext(tag, "")
                text = text if tag == "description" else text.rpartition("/")[2]
                if place not in places.values() and words.search(text):
                    places.setdefault(role, place)
    free = iter([place for place in range(len(types)) if place not in places.values()])
    for role in ("gateway", "sensor"):
        if role not in places:
            places[role] = next(free, places.get("relay", places.get("sensor", 0)))
    return {"relay": places["sensor"], **places}
