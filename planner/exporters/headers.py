"""C headers that carry the blob's content, for RIOT, Contiki-NG and classic Contiki."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2

from planner.config.blob import MoteConfig, encode_blob, long_address, mote_configs
from planner.model import Plan
from planner.model.limits import check_choice
from planner.model.resources import resource_dir

SYSTEMS = ("riot", "contiki-ng", "contiki")

_BYTES_A_LINE = 24


def render_headers(plan: Plan, system: str) -> dict[str, str]:
    """Each node's `relayplan_config.h`, by id."""
    template, shared = _template("node.h.j2"), _shared(plan, system)
    return {
        node_id: template.render(
            shared,
            config=config,
            blobs=_blobs(config),
            tx_dbm=config.tx_dbm,
            table_size=len(config.neighbors),
            long_address=long_address(config.network, config.address),
        )
        for node_id, config in mote_configs(plan).items()
    }


def render_network_header(plan: Plan, system: str, euis: Mapping[str, str] | None = None) -> str:
    """One `relayplan_config.h` for every mote whose EUI-64 the site file or `euis` (by node id) gives."""
    configs = mote_configs(plan)
    known = {node.id: node.eui64 for node in plan.nodes if node.eui64}
    listed = set(known.values())  # as in `push`, a mote is the node that the site file says
    known |= {node_id: eui for node_id, eui in (euis or {}).items() if eui not in listed}
    motes = [
        (config.id, bytes.fromhex(known[node_id].replace(":", "")), _blobs(config))
        for node_id, config in configs.items()
        if node_id in known
    ]
    return _template("network.h.j2").render(
        _shared(plan, system),
        motes=motes,
        unknown=[config.id for node_id, config in configs.items() if node_id not in known],
        tx_dbm=None,
        table_size=max(len(config.neighbors) for config in configs.values()),
    )


def _blobs(config: MoteConfig) -> list[bytes]:
    """The blob, after the basic one if that differs."""
    return [encode_blob(each) for each in dict.fromkeys((config.basic(), config))]


def _shared(plan: Plan, system: str) -> dict[str, Any]:
    check_choice("the operating system", system, SYSTEMS)
    optional_keys = any(node.spare or node.routes for node in plan.nodes)
    return {"system": system, "network": plan.network, "optional_keys": optional_keys}


def _c_string(text: str) -> str:
    """A literal that is also safe inside a comment: no quote, backslash, trigraph, star or slash."""
    plain = b" _-.,:;+=#()~"
    letters = (chr(b) if bytes([b]).isalnum() or b in plain else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(letters)}"'


def _c_bytes(data: bytes) -> str:
    """String literals, continued over as many lines of a macro as it takes."""
    rows = (data[start : start + _BYTES_A_LINE] for start in range(0, len(data), _BYTES_A_LINE))
    return " \\\n    ".join('"\\x' + row.hex(" ").replace(" ", "\\x") + '"' for row in rows)


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource_dir("firmware_templates") / "headers"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters.update(c_string=_c_string, c_bytes=_c_bytes)
    return environment.get_template(name)
