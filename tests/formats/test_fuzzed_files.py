"""A short run of the fuzzer, what longer runs have found, and the limits that bound them."""

import re
import struct
import tracemalloc
from collections import Counter

import pytest
from support import ROOT, SAMPLES, fuzz_files

from prcalc.model import limits


def test_damaged_files_are_read_or_refused_by_name(tmp_path):
    counts = [len(fuzz_files.exercise(fuzz_files.damaged(0, number), tmp_path)) for number in range(300)]
    assert counts.count(fuzz_files.JOBS) > 30 and sum(count < fuzz_files.JOBS for count in counts) > 30


def refused_everywhere(raw, directory, cause):
    refusals = fuzz_files.exercise(raw, directory)
    assert len(refusals) == fuzz_files.JOBS
    assert [message for message in refusals if not re.search(cause, message)] == []


@pytest.mark.parametrize(
    ("original", "code", "at", "value"),
    [
        (7, ">i", 180 + 128 + 16, 1 << 20),  # UCSF: a tile far larger than its axis
        (8, ">i", 1024, 1 << 20),  # NMRView: a long axis
        (3, "<f", 4 * 219, 1 << 20),  # NMRPipe: many rows
    ],
)
def test_a_header_in_a_pipe_cannot_claim_memory(tmp_path, original, code, at, value):
    raw = bytearray(fuzz_files.originals()[original])
    struct.pack_into(code, raw, at, value)
    tracemalloc.start()
    try:
        assert len(fuzz_files.exercise(raw, tmp_path)) == fuzz_files.JOBS
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_ppm_scale_too_large_to_write_is_refused_on_reading(tmp_path):
    raw = bytearray(fuzz_files.originals()[3])
    for slot, value in (119, 1e-8), (101, 777.7):  # OBS and ORIG
        struct.pack_into("<f", raw, 4 * slot, value)
    refused_everywhere(raw, tmp_path, "no usable carrier or origin")


def test_a_fault_in_one_member_names_its_stream(tmp_path):
    raw = bytearray((SAMPLES / "projection-v1.ft2").read_bytes() * 2)
    struct.pack_into("<f", raw, 4 * 229, 0.5)
    refused_everywhere(raw, tmp_path, "(damaged|standard input)/.*Hz wide")


def test_the_manual_states_every_limit():
    """In the last cell of a row, as a whole number of its own. Limits of one value need one statement each."""
    page = (ROOT / "share" / "doc" / "formats.md").read_text()
    cells = [part for cell in re.findall(r"\| ([^|]*)\|$", page, re.MULTILINE) for part in cell.split("; ")]
    numbers = [re.match(r"(?:\d+ to )?(\d+(,\d{3})*(e\+\d+)?)", cell) for cell in cells]
    stated = Counter(float(found[1].replace(",", "")) for found in numbers if found)
    coded = {name: value for name, value in vars(limits).items() if name.isupper()}
    unstated = Counter(coded.values()) - stated
    assert [name for name, value in coded.items() if value in unstated] == []
