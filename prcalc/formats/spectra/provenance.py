"""The record of how a spectrum was reconstructed, as a line of text in its header. See share/doc/formats.md.

It is only advice to the peak picker, so it has a mark of its own, which a prcalc that does not know it passes over.
"""

import math
import string

from prcalc.formats.spectra import pipe_header
from prcalc.formats.spectra.pipe_header import Header
from prcalc.model.provenance import Provenance, Tilt
from prcalc.model.spectrum import Spectrum
from prcalc.report import log

_MARK, _VERSION = "PRMADE", 1
_FIELDS = pipe_header.COMMENT, pipe_header.TITLE, pipe_header.OPERNAME, pipe_header.SRCNAME, pipe_header.USERNAME
_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"
_BASE = len(_DIGITS)
_STEPS = _BASE**2 - 1  # of the longest dwell time; a ridge is then placed to a small part of a point


def put(header: Header, made: Provenance) -> None:
    """After the record of a shard, if there is one."""
    header.set_text(f"{header.text(*_FIELDS)} {_record(made)}".lstrip(), *_FIELDS)


def get(header: Header, name: str) -> Provenance | None:
    return parsed(header.text(*_FIELDS), name)


def text_of(spectrum: Spectrum) -> str:
    """For a format that cannot say how it is transposed."""
    made, order = spectrum.provenance(), list(spectrum.transposition or ())
    return _record(made) if made and order == sorted(order) else ""


def _record(made: Provenance) -> str:
    longest_s = max((max(tilt.dwell_s) for tilt in made.tilts), default=0.0)
    axes = len(made.tilts[0].dwell_s) if made.tilts else 0
    tilts = "".join(_tilt_text(tilt, longest_s) for tilt in made.tilts) or "-"
    return (
        f"{_MARK}{_VERSION} {made.method} {made.noise:.4g} {made.lowest} {made.direct:d} {axes} {longest_s:.6g} {tilts}"
    )


def parsed(line: str, name: str) -> Provenance | None:
    _, mark, record = line.partition("\0")[0].partition(_MARK)
    if not mark:
        return None
    try:
        version, method, noise, lowest, direct, axes, longest_s, text = record.split()
        if int(version) != _VERSION or not (0 <= float(noise) < math.inf and 0 <= float(longest_s) < math.inf):
            raise ValueError
        length = 2 * int(axes) + 1
        if not 1 <= length <= 7 or len(text) % length or int(lowest) < 0:
            raise ValueError
        parts = [text[at : at + length] for at in range(0, len(text), length)] if int(axes) else []
        tilts = tuple(_tilt(part, float(longest_s)) for part in parts)
        return Provenance(method, float(noise), int(lowest), bool(int(direct)), tilts)
    except ValueError:
        log.warning("%s: the record of its reconstruction is damaged or from a later prcalc, and is ignored", name)
        return None


def _tilt_text(tilt: Tilt, longest_s: float) -> str:
    """Two digits for each dwell time, and one whose bits say which combinations of signs there are."""
    digits = [digit for dwell in tilt.dwell_s for digit in divmod(round(dwell / longest_s * _STEPS), _BASE)]
    return "".join(_DIGITS[digit] for digit in (*digits, sum(1 << bits for bits in tilt.signs)))


def _tilt(text: str, longest_s: float) -> Tilt:
    *digits, present = map(_DIGITS.index, text)
    dwell_s = tuple((high * _BASE + low) / _STEPS * longest_s for high, low in zip(digits[::2], digits[1::2]))
    if not (present and any(dwell_s)):
        raise ValueError
    return Tilt(dwell_s, tuple(bits for bits in range(present.bit_length()) if present >> bits & 1))
