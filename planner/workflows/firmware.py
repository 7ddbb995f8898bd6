"""`firmware`: the module that makes an application take configs, and how to build it in."""

from dataclasses import dataclass
from pathlib import Path

from planner.config.sizing import Sizing, size_for
from planner.model import InputError, Plan
from planner.model.files import StrPath
from planner.model.text import caution
from planner.motes.firmware import MODULE, is_sized, write_module

# RIOT lists all nodes below a sender in one DAO, at 26 bytes each, and a packet holds 1,280 bytes.
_RIOT_BRANCH_NODES = 47


@dataclass(frozen=True)
class Firmware:
    """`makefile_lines` go in the application's Makefile, above the line `makefile_anchor`."""

    module: Path
    makefile_lines: tuple[str, ...]
    makefile_anchor: str
    sizing: Sizing | None
    remarks: tuple[str, ...]


def write_firmware(
    folder: StrPath, system: str, force: bool = False, plan: Plan | None = None, prefix: str | None = None
) -> Firmware:
    """Write the module. With a plan it is sized for that plan, and its gateways become RPL roots."""
    if plan is None and prefix is not None:
        raise InputError("--prefix needs --plan, without which a gateway does not become the RPL root")
    sizing = size_for(plan, prefix) if plan else None
    remarks = []
    if plan is None and is_sized(folder):
        remarks.append(caution("the module was sized for a plan and no longer is; give --plan to keep that"))
    if plan and not any(node.role == "gateway" for node in plan.nodes):
        remarks.append(caution("the plan has no gateway, so no mote will become the RPL root"))
    if plan and system == "riot" and len(plan.nodes) - 1 > _RIOT_BRANCH_NODES:
        remarks.append(
            caution(
                f"RIOT's RPL keeps routes back to at most {_RIOT_BRANCH_NODES} nodes through each neighbour "
                "of a gateway. Any more still send, but may get no replies: add gateways, or use Contiki-NG"
            )
        )
    module = write_module(folder, system, force, sizing).resolve()
    if system == "riot":
        lines = [f"EXTERNAL_MODULE_DIRS += {module.parent}", f"USEMODULE += {MODULE}"]
        anchor = "include $(RIOTBASE)/Makefile.include"
    else:
        lines = [f"MODULES_REL += {module}"]
        anchor = "include $(CONTIKI)/Makefile.include"
    return Firmware(module, tuple(lines), anchor, sizing, tuple(remarks))
