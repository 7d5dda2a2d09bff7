"""A file's bytes, and the same as text for the formats that are text."""

import re
from dataclasses import dataclass
from functools import cached_property

from morrow.data.reading.files import to_utf8

_HEAD_BYTES = 2**14
_FENCE = re.compile(rb"(?m)^[ \t]*(```|~~~)\w*[ \t]*$")


@dataclass(frozen=True)
class Content:
    """`encoding` and `sheet` are the user's reading keys."""

    raw: bytes
    encoding: str | None = None
    sheet: str | None = None

    @cached_property
    def decoded(self) -> tuple[bytes, str]:
        """The text in UTF-8, without the code fence that pasting leaves, and the encoding that it had."""
        text, encoding = to_utf8(self.raw, self.encoding)
        return (_FENCE.sub(b"", text) if _FENCE.search(text[:200]) else text), encoding

    @property
    def text(self) -> bytes:
        return self.decoded[0]

    @cached_property
    def head(self) -> str:
        """The start of the text, from its first sign on."""
        return self.text[:_HEAD_BYTES].decode(errors="replace").lstrip()

    def rewritten(self, text: bytes) -> "Content":
        """Other text in UTF-8, which is still said to come from this file's encoding."""
        content = Content(text)
        content.__dict__["decoded"] = text, self.decoded[1]
        return content
