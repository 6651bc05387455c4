"""`prcalc compile`, and the notice of a run that has to compile."""

import subprocess
import sys

from support import ENV, EXAMPLES, shell
from support.sets import in_plane, protein

from prcalc import write_projections
from prcalc.report import COMPILING


def test_a_run_says_once_that_it_compiles_and_after_compile_has_nothing_to_say(tmp_path):
    write_projections(protein(in_plane([0, 90, 20, -20, 50, -50]), slices=7, peaks=2)[0], tmp_path / "set")
    env = ENV | {"PRCALC_CACHE": str(tmp_path / "kernels")}

    def messages(line):
        done = subprocess.run(line.split(), cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
        return done.stderr

    assert messages("prcalc reconstruct -in set --method hblv --smooth 0 -out a.ft3").count(COMPILING) == 1
    assert str(tmp_path / "kernels") in messages("prcalc compile HBLV")
    assert messages("prcalc reconstruct -in set --method hblv --exact --shard 1/2 -out b.ft3") == ""


def test_the_rehearsal_of_assign_loads_every_kernel_that_a_real_run_needs():
    script = """
from prcalc.api import assign, compile, shifts
from prcalc.assigning.kernels import moves, weights
loaded = lambda: [len(one.signatures) for one in (moves.advance, moves.mean_links, weights.log_weight)]
compile.compile_kernels(["assign"])
print(loaded())
hsqc, hnca = (shifts.peaks_from_shifts("ubiquitin.csv", name).rows(slice(n)) for name, n in (("HSQC", 5), ("HNCA", 10)))
assign.assign(hsqc, [("HNCA", hnca)], assign.Chain.of("MET GLN ILE PHE VAL LYS".split()))
print(loaded())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=EXAMPLES, env=ENV, capture_output=True, text=True, check=True
    )
    assert done.stdout == "[1, 1, 1]\n" * 2


def test_an_unknown_job_is_named(tmp_path):
    assert "hblv" in shell("prcalc compile hbvl", tmp_path, status=2).stderr
