"""Elements out of XML that may be damaged."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog

_FAULTS = (expat.ExpatError, ElementTree.ParseError, LookupError, ValueError)


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def texts_of(element: Element) -> dict[str, str]:
    return {name_of(child): (child.text or "").strip() for child in element.iter()}


def elements(
    data: bytes, name: str, read_log: ReadLog, *, utf8: bool, partial: bool = False
) -> Iterator[Element]:
    """Each element of that name. Where the document has a fault, each is parsed by itself.

    With `partial`, a damaged one is given as far as it goes. `utf8` overrides the declaration.
    """
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise DataError(
            f"{read_log.path}: declares XML entities, as no track does. Export it again."
        )
    data, encoding = data.lstrip(), "utf-8" if utf8 else None
    try:
        expat.ParserCreate(encoding, "}").Parse(data, True)
        parser = ElementTree.XMLParser(encoding=encoding)
        for _, element in ElementTree.iterparse(io.BytesIO(data), ("end",), parser):
            if name_of(element) == name:
                yield element
                element.clear()
        return
    except _FAULTS as error:
        read_log.warnings.append(f"The XML is damaged ({error}); all that is whole is used.")
    first, *commented = data.decode("utf-8", "replace").split("<!--")
    text = first + "".join(part.split("-->", 1)[-1] for part in commented)
    starts = [match.start() for match in re.finditer(rf"<(\w+:)?{name}[\s>]", text)]
    for start, stop in pairwise([*starts, len(text)]):
        found, whole = _alone(text[start:stop])
        read_log.skipped["damaged points"] += not whole
        if found is not None and (whole or partial):
            yield found


def _alone(text: str) -> tuple[Element | None, bool]:
    """The element with which the text begins, and whether it is whole."""
    text = re.sub(
        r"(</?|\s)[A-Za-z]\w{0,30}:(?=\w+[\s>=/])", r"\1", text
    )  # prefixes are undeclared
    text = re.sub(r"&(?!(amp|lt|gt|quot|apos|#\d+);)", "&amp;", text)
    parser: ElementTree.XMLPullParser[Element] = ElementTree.XMLPullParser(("start", "end"))
    root = None
    with suppress(*_FAULTS):
        parser.feed(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text))
        for event in parser.read_events():
            if event[0] == "end" and event[-1] is root:
                return root, True
            if root is None and isinstance(event[-1], Element):
                root = event[-1]
    return root, False
