"""What `relayplan validate --json` prints. Scripts rely on these names, so each is spelled out."""

from typing import Any

from planner.checks.measured import Laws, Link, SupportedRange, Validation, packets_needed
from planner.checks.measured.surroundings import PathFit
from planner.radio.fit import Fit


def document(result: Validation | None, laws: Laws | None, freed: int) -> dict[str, Any]:
    """Without a plan there is no `result`, and nothing to hold or not."""
    if result is None:
        return {"holds": None, "links": [], **_fits(laws)}
    return {
        "holds": result.holds,
        "links": [_link(link) for link in result.links],
        "spares": [_link(link) for link in result.spares],
        **_fits(laws),
        "min_pdr": result.min_pdr,
        "packets_needed": packets_needed(result.min_pdr),
        "channels": result.channels,
        "channel_ranking": [
            {"channel": each.channel, "holds": each.holds, "passing": each.passing}
            for each in result.channel_ranking
        ],
        "weak_pairs": [
            {"src": cut.src, "dst": cut.dst, "cut": cut.nodes, "direct": cut.direct}
            for cut in result.weak_pairs
        ],
        "single_points_of_failure": result.single_points_of_failure,
        "beyond_hop_limit": result.beyond_hop_limit,
        "too_deep_after_failure": result.too_deep_after_failure,
        "one_sided": [{**_link(link), "pdr_back": back.pdr} for link, back in result.one_sided],
        "unused": [_link(link) for link in result.unused],
        "unknown_nodes": result.unknown_nodes,
        "unmeasured_nodes": result.unmeasured_nodes,
        "silent_nodes": result.silent_nodes,
        "stale_nodes": result.stale_nodes,
        "unlisted": [{"src": src, "dst": dst} for src, dst in result.unlisted],
        "ranges": [{"id": node_id, **_range(each)} for node_id, each in result.ranges.items()],
        "relay_range": _range(result.relay_range),
        "trim_would_free": freed,
        "path_fit": result.path_fit and _path_fit(result.path_fit),
    }


def _rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else round(value, digits)


def _link(link: Link) -> dict[str, Any]:
    return {
        "src": link.src,
        "dst": link.dst,
        "status": link.status,
        "pdr": link.pdr,
        "sent": link.sent,
        "received": link.received,
        "rssi_dbm": _rounded(link.rssi_dbm),
        "distance_m": _rounded(link.distance_m),
    }


def _range(each: SupportedRange) -> dict[str, Any]:
    return {
        "range_m": each.range_m,
        "supported_range_m": each.supported_range_m,
        "well_supported": each.well_supported,
        "longest_pass_m": _rounded(each.longest_pass_m),
    }


def _fits(laws: Laws | None) -> dict[str, Any]:
    if laws is None:
        return dict.fromkeys(["fit", "fit_per_link", "fit_corrected", "fit_bias", "floor_dbm"])
    basis = {"lost": laws.lost, "floor_dbm": _rounded(laws.floor_dbm), "tx_power_dbm": laws.tx_power_dbm}
    return {
        "fit": _fit(laws.per_row),
        "fit_per_link": laws.per_link and _fit(laws.per_link),
        "fit_corrected": laws.corrected and _fit(laws.corrected) | basis,
        "fit_bias": laws.bias,
        "floor_dbm": laws.passing_dbm,
    }


def _path_fit(fit: PathFit) -> dict[str, Any]:
    materials = [
        {
            "material": each.material,
            "assumed_db": each.assumed_db,
            "loss_db": each.loss_db,
            "links": each.links,
        }
        for each in fit.materials
    ]
    return {"offset_db": fit.offset_db, "at_m": fit.at_m, "materials": materials}


def _fit(fit: Fit) -> dict[str, Any]:
    return {
        "exponent": _rounded(fit.exponent, 4),
        "rssi_1m_dbm": _rounded(fit.rssi_1m_dbm),
        "sigma_db": _rounded(fit.sigma_db),
        "points": fit.points,
    }
