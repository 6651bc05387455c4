"""Text files as people and their programs really save them."""

import codecs
import re

from prcalc.errors import PrcalcError
from prcalc.formats.io.source import Source
from prcalc.model import limits

_PLAIN = {0x2212: "-", 0x00A0: " ", 0x202F: " ", 0x2009: " ", 0x200B: None, 0xFEFF: None, 0x1A: None}
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # around text that was copied from a page of Markdown


def is_text(head: bytes) -> bool:
    return b"\0" not in head or head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def read_text(source: Source, what: str, limit_bytes: int = limits.TEXT_BYTES) -> str:
    """Decoded, with plain line ends, spaces and minus signs. `what` it should be, such as "a peak table"."""
    if not is_text(source.peek(512)):
        raise PrcalcError(f"{source.name}: is a binary file, not {what}; check the name, or save it as plain text")
    if (source.remaining or 0) > limit_bytes or len(raw := source.peek(limit_bytes + 1)) > limit_bytes:
        raise PrcalcError(f"{source.name}: is past the limit of {limit_bytes:,} bytes for {what}; check the name")
    from bs4.dammit import UnicodeDammit  # a stage of a pipeline that reads no text need not wait for it

    text = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
    text = re.sub(r"[\u2010-\u2013](?=\.?\d)", "-", re.sub(r"\r+\n?", "\n", text.translate(_PLAIN)))
    text = _FENCE.sub("", text) if "```" in text else text
    if not text.strip():
        raise PrcalcError(f"{source.name}: is empty; it should hold {what}")
    return text
