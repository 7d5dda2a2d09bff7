"""JSON and XML from anywhere, parsed within limits of size and depth, and without entities."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from morrow.data.errors import InputError
from morrow.data.reading.files import to_utf8
from morrow.data.reading.limits import MAX_DEPTH, MAX_DOCUMENT_BYTES, MAX_ELEMENTS


def check_document_size(content: bytes, what: str) -> None:
    if len(content) > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"is larger than the limit of {MAX_DOCUMENT_BYTES // 2**20} MB for {what}: "
            "export a shorter period"
        )


def parse_json(content: bytes) -> Any:
    """The document's value. Raises InputError, whose message goes on from the source's name."""
    check_document_size(content, "JSON")
    content = to_utf8(content, None)[0]
    if _json_depth(content) > MAX_DEPTH:
        raise _too_deep()
    try:
        return json.loads(content, strict=False)
    except ValueError as error:
        raise InputError(f"is damaged or incomplete JSON ({str(error)[:100]})") from None


def _json_depth(content: bytes) -> int:
    """Counted before parsing, since the parser recurses."""
    signs = np.frombuffer(re.sub(rb'\\.|[^"\[\]{}\\]+', b"", content), np.uint8)
    signs = signs[np.cumsum(signs == ord('"'), dtype=np.uint8) % 2 == 0]
    steps = np.isin(signs, list(b"[{")).astype(np.int8) - np.isin(signs, list(b"]}"))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def parse_xml(content: bytes) -> Element:
    """The root, with no namespace in any tag. Raises InputError as `parse_json` does."""
    check_document_size(content, "XML")
    # An editor that saves in another encoding leaves the declaration as it was.
    parser = DefusedXMLParser(target=_BoundedTree(), encoding="utf-8")
    try:
        parser.feed(re.sub(rb"\A\s*<\?xml[^>]*>", b"", to_utf8(content, None)[0]))
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("declares XML entities, which are never read: export it again") from None
    except ParseError as error:
        raise InputError(f"is damaged or incomplete XML ({error})") from None
    return root


def text_at(element: Element, path: str) -> str:
    """The trimmed text of the first element at that path, or "" if there is none."""
    return (element.findtext(path) or "").strip()


class _BoundedTree(TreeBuilder):
    depth = count = 0

    def start(self, tag: str, attrs: dict[str, str]) -> Element:  # type: ignore[override]
        self.depth, self.count = self.depth + 1, self.count + 1
        if self.depth > MAX_DEPTH:
            raise _too_deep()
        if self.count > MAX_ELEMENTS:
            raise InputError(f"has more than the limit of {MAX_ELEMENTS:,} elements: export a shorter period")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def _too_deep() -> InputError:
    return InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
