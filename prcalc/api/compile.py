"""`prcalc compile`: fills the kernel cache by running each job on a tiny simulated set."""

import logging
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from prcalc.api.assign import assign
from prcalc.api.check import check
from prcalc.api.fit import fit
from prcalc.api.peaks import pick_peaks
from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.errors import OptionError, PrcalcError, suggest
from prcalc.methods import registry
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spin_systems import Chain
from prcalc.report import log
from prcalc.runtime.jit import cache_directory
from prcalc.simulation.rehearsal import rehearsal_set

JOBS = (*registry.METHODS, "peaks", "check", "assign")

# A method is run with each of these options, which lead to other kernels or keep it short. By default, with none.
_OPTIONS: Mapping[str, Sequence[Mapping[str, Any]]] = {
    "lv": ({}, {"groups": 2}),
    "hblv": ({}, {"exact": True}),
    "map": ({"signed": True},),
    "maxent": ({"signed": True},),
    "gibbs": ({"sweeps": 20, "chains": 1},),
    "rjmcmc": ({"sweeps": 20, "chains": 1, "peaks": True},),
}
_OTHERWISE_IN_4D = ("bp", "fbp", "hist")  # given many projections


def compile_kernels(jobs: Sequence[str] = ()) -> None:
    """For these methods or commands, by default all. What is in the cache already is only loaded."""
    wanted = [job.lower() for job in jobs] or JOBS
    for job in wanted:
        if job not in JOBS:
            raise OptionError(f"nothing to compile for '{job}'; {suggest(job, JOBS)}")
    root = cache_directory()
    if root is None:
        raise PrcalcError("compiled code cannot be kept; name a directory that you can write in PRCALC_CACHE")
    for job in dict.fromkeys(wanted):
        log.info("%s", job)
        with _quietly():
            _rehearse(job)
    log.info("ready in %s", root)


def _rehearse(job: str) -> None:
    if job == "check":
        check(rehearsal_set(2), threads=1)
    elif job == "assign":
        _assign_a_peptide()
    elif job == "peaks":
        for axes in 2, 3:
            run = Reconstruction(rehearsal_set(axes), "hblv", {}, threads=1)
            pick_peaks(run.spectrum(run.whole))
    elif job == "ist":
        _reconstruct(_scattered_rehearsal(), job, {})
    else:
        for options in _OPTIONS.get(job, ({},)):
            _reconstruct(rehearsal_set(2), job, options)
        if job in _OTHERWISE_IN_4D:
            _reconstruct(rehearsal_set(3, many=True), job, {})
        if job == "fit":
            fit(rehearsal_set(3), threads=1)
            fit(_scattered_rehearsal(), threads=1)


def _assign_a_peptide() -> None:
    amides, ca_ppm = np.array([[8.2, 124.0], [8.4, 109.0], [8.1, 115.0]]), np.array([52.5, 45.2, 62.0, 55.5])
    ppm = np.vstack([np.column_stack([amides, ca_ppm[np.arange(3) - back]]) for back in (0, 1)])
    hnca = PeakTable(("HN", "N", "CA"), ppm, np.repeat([1, 0.3], 3))
    assign(
        PeakTable(("HN", "N"), amides, np.ones(3)), [("HNCA", hnca)], Chain.of(["MET", "ALA", "GLY", "THR"]), threads=1
    )


def _scattered_rehearsal() -> ScatteredSet:
    """One kernel serves two or three indirect axes, and one axis needs none."""
    direct, *axes = Axis("HN", 600, 600, 8, 8), Axis("N", 60, 600, 118, 8), Axis("C", 150, 600, 50, 8)
    schedule = np.array([[0, 0], [1, 2], [3, 1]])
    return ScatteredSet(tuple(axes), direct, (4, 4), (False, False), schedule, np.ones((3, 4, 8), np.float32))


def _reconstruct(projections: ProjectionSet | ScatteredSet, method: str, options: Mapping[str, Any]) -> None:
    """Smoothed, as any method may be."""
    smooth = None if method == "hist" else 1  # which bins only under its own smoothing
    run = Reconstruction(projections, method, options, smooth=smooth, threads=1)
    deque(run.spectrum(run.whole).planes(), 0)
    run.side_outputs(run.whole)


@contextmanager
def _quietly() -> Iterator[None]:
    """What a job says of made-up data is of no use."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
