"""Reversible-jump sampling of the number of peaks and their parameters (Yoon and Godsill 2006)."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prcalc.analysis import convergence
from prcalc.analysis.calibrate import calibrate
from prcalc.errors import OptionError
from prcalc.kernels.rjmcmc_moves import INTENSITY, MISFIT, MOVES, PEAKS, WIDTHS
from prcalc.kernels.threads import ordered_map
from prcalc.methods.protocol import SEED, Method, Option, Settings, SideOutput
from prcalc.methods.rjmcmc.chain import KEPT_DRAWS, Chain, Search, run_chain
from prcalc.methods.rjmcmc.model import Model
from prcalc.methods.rjmcmc.summary import REACH, Peak, Sample, group, mean_spectrum, peak_table
from prcalc.methods.slices import IN_MEMORY_BYTES, SliceStore
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.report import log, track

_TRACE_ROWS = 500_000  # of the whole set; a longer trace is thinned
_ALL_SWEEPS = 10_000_000  # of one slice's chains together
_DRAWN_WIDTH = 1.5  # in units of the resolution


class Rjmcmc(Method):
    """Every HN slice that holds signal is sampled by itself, by chains that start with no peaks."""

    options = (
        SEED,
        Option("sweeps", "Sweeps of each chain; the first half is burn-in.", int, 2000, 8, _ALL_SWEEPS),
        Option("chains", "Independent chains in each HN slice.", int, 4, 1, 64),
        Option("max_peaks", "The most peaks in one HN slice.", int, 100, 1, 1000),
        Option(
            "width_spread",
            "How far a peak's widths may stray from the common ones, as a fraction; 0 gives the paper's single width.",
            *(float, 0.25, 0, 1),
        ),
        Option(
            "peaks",
            "Write each peak's probability and 90% credible intervals.",
            bool,
            False,
            metavar="FILE",
            output=True,
        ),
        Option("trace", "Write the chains' traces as a table.", bool, False, metavar="FILE", output=True),
    )

    def __init__(
        self,
        projections: ProjectionSet,
        settings: Settings,
        *,
        seed: int,
        sweeps: int,
        chains: int,
        max_peaks: int,
        width_spread: float,
        peaks: bool,
        trace: bool,
    ) -> None:
        super().__init__(projections, settings)
        if sweeps * chains > _ALL_SWEEPS:
            raise OptionError(f"--sweeps times --chains is past the limit of {_ALL_SWEEPS:,}; ask for fewer")
        self._seed, self._sweeps, self._chains, self._max_peaks = seed, sweeps, chains, max_peaks
        self._wants_peaks, self._wants_trace = peaks, trace
        calibration = calibrate(projections, settings.threads)
        self._signal = calibration.signal_slices
        self._model = Model(calibration, width_spread)
        self._search = Search(self._model)
        self._peaks: dict[int, list[Peak]] = {}
        self._traces: dict[int, Array] = {}
        self._trace_step = min(max(math.ceil(self._signal.sum() * chains * sweeps / _TRACE_ROWS), 1), sweeps)
        if self._model.lineshape.gaussian:
            log.info("rjmcmc: the headers do not all give their window, so lines are taken to be Gaussian")

    def _run(self, job: tuple[int, int]) -> Chain:
        data = self._model.data(job[0])
        prior = self._model.prior(data, self._search.tallest(data))
        rng = np.random.default_rng([self._seed, *job])
        return run_chain(self._model, self._search, data, prior, self._sweeps, self._max_peaks, rng)

    def _sampled(self, slices: Sequence[int]) -> Iterator[tuple[int, list[Chain]]]:
        wanted = [index for index in slices if self._signal[index]]
        done = ordered_map(self._run, itertools.product(wanted, range(self._chains)), self.settings.threads)
        chains = []
        for number, chain in enumerate(track(done, len(wanted) * self._chains, "sampling")):
            chains.append(chain)
            if len(chains) == self._chains:
                yield wanted[number // self._chains], chains
                chains = []

    def _pooled(self, chains: Sequence[Chain]) -> Sample:
        draws, axes = np.concatenate([chain.draws for chain in chains]), len(self.projections.axes)
        draw, slot = np.nonzero(draws[..., -1])
        rows = draws[draw, slot]
        widths_hz = np.exp(rows[:, axes:-1])
        return Sample(len(draws), draw, rows[:, :axes], widths_hz, self._model.heights(rows[:, -1], widths_hz))

    def _monitored(self) -> dict[str, int]:
        letters = LETTERS[: len(self.projections.all_axes)][-len(self.projections.axes) :]
        widths = {f"{letter}W_HZ": WIDTHS + a for a, letter in enumerate(letters)}
        return {"PEAKS": PEAKS, "MISFIT": MISFIT, "INTENSITY": INTENSITY, **widths}

    def planes(self, box: Box) -> Iterator[Array]:
        axes, store = self.projections.axes, SliceStore(box, self.settings.scratch)
        drawn_hz = np.maximum(_DRAWN_WIDTH * self._model.resolution_hz, [2 * axis.step_hz for axis in axes])
        diagnoses, tally, full = {}, np.zeros((len(MOVES), 2)), 0
        for index, chains in self._sampled(box.slices):
            sample, monitor = self._pooled(chains), np.array([chain.monitor for chain in chains])
            store.add(index, mean_spectrum(sample, axes, drawn_hz))
            settled = monitor[:, self._sweeps // 2 :]
            diagnoses[index] = convergence.diagnose({name: settled[..., at] for name, at in self._monitored().items()})
            tally += sum(chain.tally for chain in chains)
            full += settled[..., PEAKS].max() == self._max_peaks
            if self._wants_peaks:
                self._peaks[index] = group(sample, self._model.resolution_hz)
            if self._wants_trace:
                self._traces[index] = monitor[:, self._trace_step - 1 :: self._trace_step].copy()
        convergence.report("rjmcmc", diagnoses, dict(zip(MOVES, tally)))
        if full:
            log.warning(
                "rjmcmc reached its limit of %d peaks in %d of %d slices, so some may be missing; raise --max-peaks",
                *(self._max_peaks, full, len(diagnoses)),
            )
        yield from store.planes()

    def side_outputs(self, box: Box) -> dict[str, SideOutput]:
        outputs: dict[str, SideOutput] = {}
        if self._wants_peaks:
            # Whether a peak has its top in the box depends on the slices beside it.
            around = range(max(box.slices.start - REACH, 0), min(box.slices.stop + REACH, self.projections.slices))
            for index, chains in self._sampled([index for index in around if index not in self._peaks]):
                self._peaks[index] = group(self._pooled(chains), self._model.resolution_hz)
            outputs["peaks"] = peak_table(self._peaks, self.projections, box, self._model.resolution_hz)
        if self._wants_trace:
            outputs["trace"] = self._trace([index for index in box.slices if index in self._traces])
        return outputs

    def _trace(self, slices: Sequence[int]) -> Table:
        sweeps = np.arange(self._trace_step, self._sweeps + 1, self._trace_step)
        keys = np.meshgrid(np.array(slices, int) + 1, np.arange(self._chains) + 1, sweeps, indexing="ij")
        columns = {name: key.ravel() for name, key in zip(("SLICE", "CHAIN", "SWEEP"), keys)}
        values = np.reshape([self._traces[index] for index in slices], (-1, WIDTHS + len(self.projections.axes)))
        columns |= {name: values[:, at] for name, at in self._monitored().items()}
        return Table(columns | {"PEAKS": columns["PEAKS"].astype(int)}, "trace")

    def memory_bytes(self, box: Box) -> int:
        axes, data = self.projections.axes, self._model.blank
        chain = 8 * (self._sweeps * (WIDTHS + len(axes)) + KEPT_DRAWS * self._max_peaks * (2 * len(axes) + 1))
        running = 8 * self._max_peaks * (data.values.size + self._max_peaks) + chain
        grid = 4 * math.prod(axis.size for axis in axes)
        stored = min(4 * math.prod(box.shape), IN_MEMORY_BYTES)
        return 3 * self._chains * chain + (self.settings.threads + 2) * running + data.basis.nbytes + 2 * grid + stored


METHOD = Rjmcmc
