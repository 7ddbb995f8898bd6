"""Finds the columns of a file of measurements, under the names that people give them."""

from dataclasses import dataclass

from planner.inputs.tables import Heading, Table, find_column, parse_heading
from planner.inputs.tables.text import quoted
from planner.model.errors import InputError
from planner.model.text import listed


def _ends(*names: str) -> list[str]:
    return [
        name + ending
        for name in names
        for ending in ("", "id", "node", "nodeid", "mote", "addr", "address", "mac", "name")
    ]


def _counts(*names: str) -> list[str]:
    things = ("packets", "pkts", "frames", "beacons", "count", "num", "n")
    return [*names, *(key for name in names for each in things for key in (name + each, each + name))]


_KEYS = {
    "src": _ends(
        "src",
        "source",
        "from",
        "sender",
        "transmitter",
        "tx",
        "von",
        "quelle",
        "origen",
        "origine",
        "emetteur",
        "kaynak",
    ),
    "dst": _ends(
        "dst",
        "dest",
        "destination",
        "to",
        "receiver",
        "target",
        "rx",
        "nach",
        "ziel",
        "empfanger",
        "destino",
        "destinazione",
        "recepteur",
        "hedef",
    ),
    "sent": _counts("sent", "transmitted", "tx", "gesendet", "envoyes", "enviados", "inviati", "gonderilen"),
    "received": _counts(
        "received",
        "recv",
        "rcvd",
        "heard",
        "rx",
        "recieved",
        "empfangen",
        "recus",
        "recibidos",
        "recebidos",
        "ricevuti",
        "alinan",
    ),
    "lost": _counts("lost", "missed", "dropped", "verloren", "perdus", "perdidos", "persi"),
    "per": ["per", "packeterrorrate", "packetloss", "packetlossrate", "lossrate", "lossratio"],
    "pdr": [
        *("pdr", "prr", "delivery", "deliveryratio", "deliveryrate"),
        *("packetdeliveryratio", "packetdeliveryrate", "packetreceptionratio", "packetreceptionrate"),
    ],
    "rssi": [
        *("rssi", "rssidbm", "meanrssi", "rssimean", "avgrssi", "rssiavg", "averagerssi", "rss", "rxrssi"),
        *("signal", "signalstrength", "receivedsignalstrength", "rxpower", "receivedpower", "dbm"),
    ],
    "distance": [
        "distance",
        "distancem",
        "dist",
        "range",
        "d",
        "meters",
        "metres",
        "entfernung",
        "abstand",
        "distanz",
        "distancia",
        "distanza",
        "afstand",
        "mesafe",
    ],
    "unit": ["distanceunit", "distanceunits", "distunit", "unit", "units"],
    "channel": ["channel", "channels", "chan", "ch"],
    "hop_limit": ["hoplimit"],
    "round": ["transactionid"],
    "survey": ["survey"],
    "held": ["held"],
}
_WANTED = (
    "a links file needs the columns src and dst, then sent and received or pdr; "
    "a distance log needs distance and rssi"
)


@dataclass(frozen=True)
class Columns:
    """The place of each column, or None."""

    src: int | None = None
    dst: int | None = None
    sent: int | None = None
    received: int | None = None
    lost: int | None = None
    pdr: int | None = None
    per: int | None = None  # the share that was lost
    rssi: int | None = None
    distance: int | None = None
    unit: int | None = None
    channel: int | None = None
    hop_limit: int | None = None
    round: int | None = None
    survey: int | None = None
    held: int | None = None


def score(headings: list[Heading]) -> int:
    """How much a row looks like the header."""
    keys = {heading.key for heading in headings}
    known = sum(
        not keys.isdisjoint(names) for name, names in _KEYS.items() if name not in ("unit", "hop_limit")
    )
    return known if known > 1 else 0


def find_columns(table: Table) -> Columns:
    if table.header_line is None:
        return _unheaded_log(table)
    headings = list(table.headings)
    places: dict[str, int | None] = {}
    for name, keys in _KEYS.items():
        place = places[name] = find_column(headings, keys)
        if place is not None:  # `tx` and `rx` name the ends, or else the counts, but not both
            headings[place] = parse_heading("")
    if (loss := find_column(headings, ["loss"])) is not None and headings[loss].unit == "%":  # and not in dB
        places["per"] = loss
    distance = places["distance"]
    if None not in (places["src"], places["dst"]) and distance is not None:
        # Beside the ends of a link, `range` or `d` could mean anything.
        places["distance"] = distance if table.headings[distance].key.startswith("dist") else None
    if places["sent"] is not None and places["received"] is not None:
        places["lost"] = None
    if (
        places["pdr"] is not None
        or sum(places[name] is not None for name in ("sent", "received", "lost")) > 1
    ):
        places["per"] = None
    columns = Columns(**places)
    if missing := _missing(columns):
        found = listed([quoted(heading.text) for heading in table.headings if heading.text], 12)
        has_snr = missing == "rssi" and any("snr" in heading.words for heading in headings)
        cure = "an SNR does not give the path loss, so log the RSSI too" if has_snr else _WANTED
        raise InputError(f"there is no column {missing} among {found}; {cure}")
    return columns


def _missing(columns: Columns) -> str | None:
    if columns.src is None or columns.dst is None:
        if columns.distance is not None and columns.rssi is not None:
            return None
        if columns.distance is not None and columns.dst is None:
            return "rssi"
        return "src" if columns.src is None else "dst"
    counts = sum(place is not None for place in (columns.sent, columns.received, columns.lost))
    if columns.pdr is not None or columns.per is not None or counts > 1:
        return None
    if columns.sent is not None or columns.received is not None:
        return "sent" if columns.sent is None else "received"
    return "pdr" if columns.rssi is None else None


def _unheaded_log(table: Table) -> Columns:
    """Two columns of numbers need no header: the negative one is the RSSI."""
    if len(table.headings) == 2 and table.sample:
        negative = [sum(cells[at].startswith(("-", "−")) for _, cells in table.sample) for at in (0, 1)]
        if min(negative) == 0 and 2 * max(negative) > len(table.sample):
            return Columns(distance=negative.index(0), rssi=1 - negative.index(0))
    raise InputError(f"no row names the columns; {_WANTED}", line=1)
