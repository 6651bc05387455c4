"""Blocked Gibbs sampling of pixels under a Markov random field prior (Yoon, Wilson and Mok 2010)."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from prcalc.errors import PrcalcError
from prcalc.methods.pixels.method import PixelMethod
from prcalc.methods.protocol import SEED, Option, Settings, SideOutput
from prcalc.methods.sampling import convergence
from prcalc.methods.sampling.chains import Chains
from prcalc.methods.sampling.gibbs.chain import KEPT_DRAWS, PixelChain, prior_of, run_chain
from prcalc.methods.sampling.gibbs.kernels.block import MOVES
from prcalc.methods.sampling.gibbs.kernels.sweep import MONITORED
from prcalc.methods.sampling.gibbs.plane import plane_of
from prcalc.methods.sampling.traces import TRACE, Traces
from prcalc.methods.slices import IN_MEMORY_BYTES, SliceStore
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.report import log
from prcalc.runtime.threads import ordered_map

_SWEEPS, _PLANE_SWEEPS = 1000, 8000
_NOISE_TOP = 4.5  # standard errors: a slice with no taller line is not sampled


class Gibbs(PixelMethod):
    """The paper's hierarchical model on the pixels that are occupied; which those are is sampled too."""

    options = (
        SEED,
        Option(
            "sweeps",
            f"Sweeps of each chain; the first half is burn-in. [default: {_SWEEPS}, or {_PLANE_SWEEPS} for one plane]",
            *(int, None, 8, limits.ALL_SWEEPS),
        ),
        Option("chains", "Independent chains in each HN slice.", int, 2, 1, 64),
        Option("block", "Pixels along each side of a block; 1 gives the single-site sampler.", int, 6, 1, 12),
        Option(
            "update",
            "The prior of a block: its exact conditional, or the paper's proportional-increase approximation.",
            *(("exact", "proportional"), "exact"),
        ),
        Option(
            "occupancy",
            "The prior chance that a lone pixel is not empty; 1 gives the paper's model, in which none is.",
            *(float, 1e-5, 1e-30, 1),
        ),
        Option(
            "std", "Write the posterior standard deviation as a spectrum.", bool, False, metavar="FILE", output=True
        ),
        TRACE,
    )

    def __init__(
        self,
        projections: ProjectionSet,
        settings: Settings,
        *,
        seed: int,
        sweeps: int | None,
        chains: int,
        block: int,
        update: str,
        occupancy: float,
        std: bool,
        trace: bool,
    ) -> None:
        if len(projections.axes) != 2:
            raise PrcalcError("gibbs samples planes, and this set has three indirect axes; use map, maxent or rjmcmc")
        sweeps = sweeps or (_SWEEPS if projections.slices > 1 else _PLANE_SWEEPS)
        self._chains = Chains(chains, sweeps, seed, settings.threads)
        super().__init__(projections, settings, "gibbs", signed=False)
        if self.signed:
            log.warning("gibbs assumes positive peaks, but the data has negative ones; use rjmcmc, map or maxent")
        self._sweeps, self._occupancy = sweeps, occupancy
        table = self.model.weights.size * sum(self.model.shape)
        limits.require(table, limits.PLANE_POINTS, "time points times rows and columns for gibbs")
        self._plane = plane_of(self.model.projector, self.model.weights, block, update == "proportional")
        self._wants_std = std
        self._deviations: SliceStore | None = None
        self._traces = Traces(MONITORED, projections.slices, chains, sweeps) if trace else None

    def _tallest(self, indices: list[int]) -> Array:
        """Of a line in each of these slices, in standard errors."""
        return self.model.correlations([self.model.data(index).signals for index in indices]).max(0)

    def sampled(self, box: Box) -> Iterator[tuple[int, list[PixelChain]]]:
        """The chains of each slice that holds more than noise."""
        batches = self.batches(box)
        found = ordered_map(self._tallest, batches, self.settings.threads)
        tallest = dict(zip(itertools.chain(*batches), itertools.chain(*found)))
        wanted = [index for index in tallest if tallest[index] > _NOISE_TOP or self.projections.slices == 1]

        def run(index: int, rng: np.random.Generator) -> PixelChain:
            prior = prior_of(float(tallest[index]), self._occupancy)
            return run_chain(self.model, self._plane, self.model.data(index), prior, self._sweeps, rng)

        return self._chains.run(run, wanted)

    def heights(self, mean: Array, chains: list[PixelChain]) -> dict[str, Array]:
        """The kept draws (chains, draws) of the spectrum at each of the stronger peaks of its `mean`."""
        tops = np.nonzero((ndimage.maximum_filter(mean, 3) == mean) & (mean > convergence.WATCHED_SHARE * mean.max()))
        draws = np.array([[self.model.draw_at(*draw, tops) for draw in chain.draws] for chain in chains])
        second, first = (axis.ppm(at) for axis, at in zip(self.projections.axes[::-1], tops))
        return {f"the height at {a:.2f}, {b:.2f} ppm": draws[..., k] for k, (a, b) in enumerate(zip(first, second))}

    def planes(self, box: Box) -> Iterator[Array]:
        means = SliceStore(box, self.settings.scratch)
        self._deviations = SliceStore(box, self.settings.scratch) if self._wants_std else None
        diagnoses, tally = {}, np.zeros((len(MOVES), 2))
        for index, chains in self.sampled(box):
            mean = np.mean([self.model.draw(*chain.mean) for chain in chains], axis=0)
            means.add(index, mean)
            if self._deviations:
                draws = [draw for chain in chains for draw in chain.draws]
                squares = sum(np.square(self.model.draw(*draw) - mean, dtype=float) for draw in draws)
                self._deviations.add(index, np.sqrt(squares / (len(draws) - 1)))
            monitor = np.array([chain.monitor for chain in chains])
            settled = np.moveaxis(monitor[:, self._sweeps // 2 :], 2, 0)
            diagnoses[index] = convergence.diagnose(dict(zip(MONITORED, settled)) | self.heights(mean, chains))
            tally += sum(chain.tally for chain in chains)
            if self._traces:
                self._traces.add(index, monitor)
        convergence.report("gibbs", diagnoses, dict(zip(MOVES, tally)))
        yield from means.planes()

    def side_outputs(self, box: Box) -> dict[str, SideOutput]:
        outputs: dict[str, SideOutput] = {}
        if self._deviations:
            outputs["std"] = self._deviations.planes(box)
        if self._traces:
            outputs["trace"] = self._traces.table(box.slices)
        return outputs

    def memory_bytes(self, box: Box) -> int:
        per_pixel = 60 + 8 * KEPT_DRAWS * (self._occupancy > 0.5)
        chain = per_pixel * self.model.voxels + 8 * self._sweeps * len(MONITORED)
        tables = self._plane.rows.nbytes + self._plane.columns.nbytes + self._plane.marginals.nbytes
        deviations = min(4 * math.prod(box.shape), IN_MEMORY_BYTES) * self._wants_std
        return super().memory_bytes(box) + (self.settings.threads + self._chains.count) * chain + tables + deviations


METHOD = Gibbs
