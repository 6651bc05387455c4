"""NMRPipe's 2048-byte header.

Read and packed here rather than by nmrglue, which costs a second to import in every stage of a pipeline and misplaces
extracted and odd-sized axes. The tests read every output back with nmrglue.
"""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS, Axis, Processing
from prcalc.model.lineshape import Window

BYTES = 2048
DIMCOUNT, PIPEFLAG, QUADFLAG, TRANSPOSED, FILECOUNT = 9, 57, 106, 221, 442
USER = slice(70, 75)
COMMENT, TITLE, OPERNAME, SRCNAME, USERNAME = (312, 160), (297, 60), (464, 32), (286, 16), (290, 16)  # slot, bytes

_ORDER = slice(24, 28)
_SIZES = (99, 219, 15, 32)  # by position: X, Y, Z, A
_CODES = (2, 1, 3, 4)  # the direct dimension is F2
_SLOTS = {  # by dimension: F2, F1, F3, F4
    "LABEL": (16, 18, 20, 22), "SW": (100, 229, 11, 29), "OBS": (119, 218, 10, 28), "ORIG": (101, 249, 12, 30),
    "CAR": (66, 67, 68, 69), "CENTER": (79, 80, 81, 82), "FTFLAG": (220, 222, 13, 31), "QUADFLAG": (56, 55, 51, 54),
    "FTSIZE": (96, 98, 200, 201), "TDSIZE": (386, 387, 388, 389), "APOD": (95, 428, 50, 53),
    "X1": (257, 259, 261, 263), "XN": (258, 260, 262, 264), "APODCODE": (413, 414, 400, 405),
    "Q1": (415, 420, 401, 406), "Q2": (416, 421, 402, 407), "Q3": (417, 422, 403, 408), "C1": (418, 423, 404, 409),
    "LB": (111, 243, 372, 373), "GB": (374, 375, 376, 377), "ZF": (108, 437, 438, 439),
    "P0": (109, 245, 60, 62), "P1": (110, 246, 61, 63), "AQSIGN": (64, 475, 476, 477),
}  # fmt: skip
_WINDOWS = {0: "none", 1: "SP", 2: "EM", 3: "GM", 7: "GMB"}


def byte_order(head: bytes) -> str | None:
    """The dtype of an NMRPipe file that starts so, or None if it is none."""
    return next((kind for kind in ("<f4", ">f4") if head[8:12] == np.array(2.345, kind).tobytes()), None)


class Header:
    def __init__(self, raw: bytes) -> None:
        self.dtype = byte_order(raw) or "<f4"
        self.slots: Array = np.frombuffer(raw, self.dtype).copy()
        # A program that swaps a whole file as floats also reverses its text, four bytes at a time.
        labels = [raw[at : at + 4] for at in range(64, 96, 4)]
        self._text_reversed = self.dtype == ">f4" and (
            raw[4 * COMMENT[0] :].startswith(b"ACRP") or any(re.fullmatch(rb"\0+[^\0]+", word) for word in labels)
        )

    @classmethod
    def describing(cls, axes: Sequence[Axis], transposition: Sequence[int] | None = None) -> "Header":
        """For real data in one file or stream."""
        header = cls(bytes(BYTES))
        slots = header.slots
        slots[[1, 2, DIMCOUNT, QUADFLAG, FILECOUNT, 256, 399]] = 0xEEEEEEEE, 2.345, len(axes), 1, 1, 2, 1
        slots[[PIPEFLAG, 97]] = len(axes) > 2, axes[0].size
        slots[[*_SIZES, *_SLOTS["QUADFLAG"]]] = 1
        stored = [*(transposition or range(len(axes))), *range(len(axes), 4)]
        slots[_ORDER] = [_CODES[stored.index(position)] for position in range(4)]
        slots[TRANSPOSED] = stored[0] == 1
        for dimension, position in enumerate(stored):
            label = axes[position].label if position < len(axes) else LETTERS[position]
            plain = label.encode("ascii", "replace")[:8].ljust(8, b"\0")
            slots.view(np.uint8)[4 * _SLOTS["LABEL"][dimension] :][:8] = list(plain)
            if position < len(axes):
                slots[_SIZES[position]] = axes[position].size
                for name, value in _fields(axes[position]).items():
                    slots[_SLOTS[name][dimension]] = value
        return header

    def mark_states_rows(self) -> None:
        """Of data that is not transposed: all axes but X are complex, and Y is then counted in pairs of rows."""
        self.slots[[QUADFLAG, *_SLOTS["QUADFLAG"][1 : self.ndim]]] = 0
        self.slots[_SIZES[1]] /= 2
        for dimension in range(1, self.ndim):
            sw_hz, obs_mhz, ppm, points = (self._field(name, dimension) for name in ("SW", "OBS", "CAR", "TDSIZE"))
            # As NMRPipe's converters reckon them, for a transform without zero filling.
            centre = points // 2 + 1
            self.slots[_SLOTS["CENTER"][dimension]] = centre
            self.slots[_SLOTS["ORIG"][dimension]] = ppm * obs_mhz - sw_hz * (points - centre) / points

    def tobytes(self) -> bytes:
        return self.slots.tobytes()

    def text(self, *fields: tuple[int, int]) -> str:
        """The text of these fields, joined."""
        raw = (self.slots.byteswap() if self._text_reversed else self.slots).tobytes()
        return "".join(
            raw[4 * slot : 4 * slot + size].split(b"\0")[0].decode("utf-8", "replace") for slot, size in fields
        )

    def set_text(self, text: str, *fields: tuple[int, int]) -> bool:
        """Spread ASCII over these fields, each with its closing NUL. False, and no change, if it does not fit."""
        if not text.isascii() or len(text) > sum(size - 1 for _, size in fields):
            return False
        for slot, size in fields:
            self.slots.view(np.uint8)[4 * slot : 4 * slot + size] = list(text[: size - 1].encode().ljust(size, b"\0"))
            text = text[size - 1 :]
        return True

    def _count(self, slot: int, what: str, most: int) -> int:
        value = float(self.slots[slot])
        if not (1 <= value <= most and value.is_integer()):
            raise PrcalcError(f"its header gives {value:g} as {what}; the file is damaged, so write it again")
        return int(value)

    @property
    def ndim(self) -> int:
        return self._count(DIMCOUNT, "the number of dimensions", 4)

    @property
    def transposition(self) -> tuple[int, ...] | None:
        """The position of the direct axis and of each further one; None where a foreign writer left the order open."""
        if sorted(self.slots[_ORDER].tolist()) != [1, 2, 3, 4]:
            return None
        return tuple(sorted(range(self.ndim), key=self._dimension))

    def _dimension(self, position: int) -> int:
        codes = self.slots[_ORDER][: self.ndim].tolist()
        sound = len(set(codes)) == len(codes) and set(codes) <= set(_CODES)
        return _CODES.index(int(codes[position])) if sound else position

    def _field(self, name: str, position: int) -> float:
        # The shortest decimal that rounds to the stored value is the one that was typed.
        return float(str(self.slots[_SLOTS[name][self._dimension(position)]]))

    def is_complex(self, position: int) -> bool:
        return self._field("QUADFLAG", position) == 0 and not (position < 2 and self.slots[QUADFLAG] == 1)

    def owed_signs(self, position: int) -> int:
        """What FT still has to do: 2 alternate the signs, 16 negate the imaginaries, or their sum."""
        value = self._field("AQSIGN", position)
        return int(value) if 0 <= value < 32 else 0

    def stored_sizes(self, ends_after: Callable[[int], bool] = lambda nbytes: False) -> list[int]:
        """Floats along X, Y, ..., imaginaries included.

        With X real and Y complex, NMRPipe counts pairs of rows and other writers rows: where the data ends settles it.
        """
        sizes = [self._count(_SIZES[at], f"the size of {LETTERS[at]}", 1 << 24) for at in range(self.ndim)]
        if self.is_complex(0):
            sizes[0] *= 2
        elif self.ndim > 1 and self.is_complex(1) and not ends_after(4 * math.prod(sizes)):
            sizes[1] *= 2
        return sizes

    def is_time_domain(self, position: int) -> bool:
        field = lambda name: self._field(name, position)
        unfilled = not any(map(field, ("CAR", "CENTER", "TDSIZE"))) and field("ORIG") and not self.is_complex(position)
        return field("FTFLAG") == 0 and not unfilled

    def axis(self, position: int, size: int) -> Axis:
        """The axis at `position` (0 is X), which has `size` points."""
        field = lambda name: self._field(name, position)
        label = self.text((_SLOTS["LABEL"][self._dimension(position)], 8))
        label = (
            "".join(c for c in label if c.isascii() and c.isprintable()).strip().replace(" ", "_") or LETTERS[position]
        )
        obs, sw, record = field("OBS"), field("SW"), self._processing(position, size)
        if self.is_time_domain(position):
            return Axis(label, obs or 1.0, sw or 1.0, field("CAR"), size, 0.0, record, time_domain=True)
        if np.float32(999.99) in (np.float32(obs), np.float32(sw)):
            raise PrcalcError(f"axis '{label}' still has the placeholder 999.99; set its SW and OBS, as with sethdr")
        axis = Axis(label, obs, sw, field("CAR"), size, 0.0, record)
        if field("ORIG") == 0 and field("CAR") != 0:  # a writer that fills in the carrier alone
            return axis.anchored(field("CENTER") - 1 if field("CENTER") else size // 2, field("CAR"))
        if field("CAR") == 0 and field("CENTER") == 0:  # or the origin alone
            return axis.centred(size - 1, field("ORIG") / obs)
        return axis.anchored(size - 1, field("ORIG") / obs)

    def _processing(self, position: int, size: int) -> Processing:
        def field(name: str) -> float:
            value = self._field(name, position)
            return value if abs(value) < 1 << 24 else 0.0

        first, last, full_size = int(field("X1")) - 1, int(field("XN")), 0
        if first >= 0 and last - first == size and field("FTFLAG"):
            around_carrier = 2 * (field("CENTER") - 1 + first)
            lengths = sorted((field("FTSIZE"), -field("ZF")), key=lambda n: n != around_carrier or n < last)
            full_size = int(next((n for n in (*lengths, around_carrier) if n >= last), last))
        if full_size <= size:
            first = full_size = 0
        points = int(field("APOD"))
        if full_size:  # extraction shrinks APOD
            consistent = int(field("TDSIZE") * size / full_size) == points or not points
            points = int(field("TDSIZE")) if consistent else round(points * full_size / size)
        name, window = _WINDOWS.get(int(field("APODCODE"))), None
        # No window and no first-point factor is also how a header that records nothing looks.
        if name and (name != "none" or field("C1")) and not field("LB") and not field("GB"):
            window = Window(name, (field("Q1"), field("Q2"), field("Q3")), 1 + field("C1"))
        return Processing(max(points or int(field("TDSIZE")), 0), window, full_size, first, field("P0"), field("P1"))


def _fields(axis: Axis) -> dict[str, float]:
    record, transformed = axis.processing, not axis.time_domain
    fields = {
        "SW": axis.sw_hz, "OBS": axis.obs_mhz, "CAR": axis.carrier_ppm, "CENTER": axis.carrier_index + 1,
        "ORIG": float(axis.ppm(axis.size - 1)) * axis.obs_mhz, "FTFLAG": transformed,
        "FTSIZE": axis.full_size * transformed, "P0": record.p0_deg, "P1": record.p1_deg,
    }  # fmt: skip
    points = axis.time_points if transformed else record.points or axis.size
    fields |= {"TDSIZE": points, "APOD": points * axis.size // axis.full_size}
    if axis.extracted:
        fields |= {"X1": record.first + 1, "XN": record.first + axis.size}
    if transformed:
        fields["ZF"] = -axis.full_size
    if record.window:
        code = next(code for code, name in _WINDOWS.items() if name == record.window.name)
        fields |= {
            "APODCODE": code,
            "C1": record.window.first_point - 1,
            **dict(zip(("Q1", "Q2", "Q3"), record.window.q)),
        }
    return fields
