"""XML as a small tree that remembers its lines. Entities are refused, and namespaces ignored."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException
from defusedxml.sax import parseString

from planner.inputs.sites.listing import MAX_VERTICES, too_many_vertices
from planner.inputs.tables import Exact
from planner.inputs.tables.foreign import refuse_foreign
from planner.inputs.tables.text import decode, wide_encoding
from planner.model import limits
from planner.model.errors import InputError

MAX_TAGS = 10_000_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf|ucs|unicode)([\w.-]+)""", re.IGNORECASE)
_WRAPPING = re.compile(r"\A[\s\ufeff]*(?:```\w*\s*)?(?:<\?xml[^>]*>)?")


@dataclass(slots=True)
class Element:
    """`name` and the attributes' names are in lower case, without a prefix."""

    name: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, *names: str) -> Iterator["Element"]:
        """The outermost elements of these names below this one."""
        for child in self.children:
            if child.name in names:
                yield child
            elif child.children:
                yield from child.all(*names)

    def child_text(self, name: str) -> str:
        return next((child.text for child in self.children if child.name == name), "")


def number(text: str) -> str:
    """These formats write decimal points, so a comma is left to be judged as in a table."""
    return text.strip() if "," in text else Exact(text.strip())


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()


class _Builder(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("", {}, 0)]
        self.texts: list[list[str]] = [[]]
        self.points = 0
        self.where = Locator()

    def setDocumentLocator(self, locator: Locator) -> None:
        self.where = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        line = self.where.getLineNumber() or 1
        if len(self.open) > limits.MAX_NESTING:
            raise InputError(f"the nesting is deeper than the limit of {limits.MAX_NESTING}", line=line)
        element = Element(_local(name), {_local(key): value for key, value in attrs.items()}, line)
        self.points += element.name in ("point", "wpt")
        if self.points > limits.MAX_NODES:
            raise limits.too_many_nodes()
        self.open[-1].children.append(element)
        self.open.append(element)
        self.texts.append([])

    def characters(self, content: str) -> None:
        self.texts[-1].append(content)

    def endElement(self, name: str) -> None:
        self.open.pop().text = "".join(self.texts.pop()).strip()


def parse_xml(data: bytes, notes: list[str], encoding: str | None) -> Element:
    if data.count(b"<") > MAX_TAGS:
        raise InputError(f"the file holds more than the limit of {MAX_TAGS:,} tags")
    if data.count(b"<trkpt") > MAX_VERTICES:
        raise too_many_vertices()
    if encoding is None and not wide_encoding(data) and (declared := _DECLARED.match(data[:200])):
        encoding = declared[1].decode()
    text = _WRAPPING.sub(lambda lead: "\n" * lead[0].count("\n"), decode(data, notes, encoding), count=1)
    builder = _Builder()
    try:
        parseString(text.rstrip("`\n \0\x1a").encode(errors="replace"), builder)
    except DefusedXmlException as error:
        reason = "the file declares XML entities, which are never expanded; remove its DOCTYPE"
        raise InputError(reason, line=builder.where.getLineNumber()) from error
    except SAXParseException as error:
        refuse_foreign([b"root html"] * bool(re.search(r"(?i)<html|<table\b", text[:2000])))
        reason = (
            f"this is not valid XML ({error.getMessage()}); mend it (write & as &amp;), or export it again"
        )
        raise InputError(reason, line=error.getLineNumber()) from error
    return builder.open[0].children[0]
