"""Where the water is in raw data, if there is any, and a rough filter that keeps it from misleading the phases.

Water is a line near 4.7 ppm that does not evolve: it is the same in every FID, or varies at random. `background`
takes it out of the result.
"""

from dataclasses import dataclass

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, nice_size
from prcalc.model.nuclei import nuclei
from prcalc.processing.direct import as_filtered, weighted_spectra
from prcalc.processing.fids import RawData


@dataclass(frozen=True)
class Tuning:
    ppm: tuple[float, float] = (4.3, 5.2)  # from 340 K to freezing, on either scale
    amides_ppm: tuple[float, float] = (6.3, 10.5)
    beside_amides_ppm: float = 0.6  # the reach where only amides are detected: 4 in 10,000 lie so close
    lowest_amide_ppm: float = 5.4  # where their region is cut: the same in every set of a series
    beside_others_ppm: float = 0.05  # and elsewhere, as alpha protons lie all around it
    stands_out: float = 2.0  # times the power of the noise
    towers: float = 4.0  # times the power of any other line
    evolves: float = 12.0  # the top of a column's indirect spectrum over its mean, in power; noise reaches about 7
    axial_cycles: float = 0.04  # a step: this near to the middle or the edge, a top is a slow change of the water
    relayed: float = 0.15  # of the tallest amide: relayed peaks reach a few percent
    lines: int = 4  # the tallest upfield of the water, which tell whether there are peaks
    rows: int = 512  # that are looked at


TUNING = Tuning()
_NOTCH = 0.85  # half the smoother's length, in periods of the frequency that it halves


@dataclass(frozen=True)
class Water:
    offset_hz: float  # from the carrier
    reach_hz: float  # to either side, within which nothing is a peak
    all_downfield: bool = False  # whether every peak lies at a higher shift

    def beside(self, whole: Axis) -> range:
        """The part of the axis that can hold peaks."""
        return range(int((whole.ppm() > TUNING.lowest_amide_ppm).sum()) if self.all_downfield else whole.size)

    def distance_hz(self, axis: Axis, index: Array | None = None) -> Array:
        return abs(axis.hz(index) - self.offset_hz)


def find_water(data: RawData, delay_points: float, whole: Axis, aqueous: bool | None) -> Water | None:
    """`data` holds FIDs, and `whole` is their transformed axis."""
    from scipy.signal import find_peaks

    direct, *others = nuclei([whole, *data.axes])
    points = whole.processing.points
    size = nice_size(2 * (points + delay_points))
    index = np.arange(size) * whole.size / size
    ppm = whole.ppm(index)
    near = np.flatnonzero((ppm > TUNING.ppm[0]) & (ppm < TUNING.ppm[1]))
    if direct != "1H" or len(near) < 3:
        return None
    steps = np.arange(points) / points
    weights = steps * (1 - steps) ** 3  # it rises from zero, so that lines have no long tails
    rows = data.block.reshape(-1, data.block.shape[-1])
    sample = rows[:: len(rows) // TUNING.rows | 1]
    power = np.square(abs(weighted_spectra(sample, delay_points, weights, size)), dtype=float)
    # Without the strongest few of each column, which may be spoilt FIDs.
    power = np.sort(power, 0)[: len(power) - len(power) // 32].mean(0)
    floor = TUNING.stands_out * max(float(np.quantile(power, 0.2)), 1e-6 * power.max())
    top = int(near[power[near].argmax()])
    if top in (near[0], near[-1]) or power[top] <= floor:
        return None
    # The solvent's name is often left as it was, but then the water towers over all else.
    elsewhere = power[abs(ppm - ppm[top]) > TUNING.beside_amides_ppm].max(initial=0)
    if aqueous is False and power[top] < TUNING.towers * elsewhere:
        return None

    def evolves(column: int) -> bool:
        turns = weights * np.exp(-2j * np.pi * whole.hz(index[column]) / whole.sw_hz * np.arange(points))
        return _evolves(data, data.block[..., round(delay_points) :][..., :points] @ turns.astype(np.complex64))

    if evolves(top):
        return None
    amides = power[(ppm > TUNING.amides_ppm[0]) & (ppm < TUNING.amides_ppm[1])]
    # An experiment with 15N may detect alpha protons. Weak amides show in no column, but then neither does much else.
    beside = power[(abs(ppm - ppm[top]) > TUNING.beside_amides_ppm / 2) & (abs(ppm - ppm[top]) < 1)]
    only_amides = "15N" in others and len(amides) > 0 and (amides.max() > floor or np.median(beside) < floor)
    reach_ppm = TUNING.beside_amides_ppm if only_amides else TUNING.beside_others_ppm
    # Upfield of the water, an amide spectrum has only the buffer's lines, and faint peaks relayed from the amides.
    lines, _ = find_peaks(power * (ppm < ppm[top] - reach_ppm), max(floor, TUNING.relayed**2 * amides.max(initial=0)))
    downfield = only_amides and not any(map(evolves, lines[np.argsort(-power[lines])[: TUNING.lines]]))
    return Water(float(whole.hz(index[top])), reach_ppm * whole.obs_mhz, bool(downfield))


def _evolves(data: RawData, column: Array) -> bool:
    """Whether one column of the direct axis holds a peak: a top of its indirect spectrum that is not axial."""
    from scipy import fft

    places = tuple(sweep.increments for sweep in data.sweeps)
    early = np.max(places, 0) < (1 << 18) ** (1 / len(places))  # so that the grid stays small
    places = tuple(place[early] for place in places)
    shape = [int(place.max(initial=0)) + 1 for place in places]
    power = np.zeros(shape)
    for values in column[early].reshape(-1, column[0].size).T.astype(complex):
        grid = np.zeros(shape, complex)
        grid[places] = values
        power += np.square(abs(fft.fftn(grid)))
    cycles = np.array(np.unravel_index(power.argmax(), shape)) / shape
    axial = (abs((cycles + 0.25) % 0.5 - 0.25) < TUNING.axial_cycles).all()
    # A short record cannot raise a line far above the mean, but neither does noise rise so far in it.
    return bool(not axial and power.max() > min(TUNING.evolves, 2 + early.sum() / 12) * power.mean())


def roughly_dried(fids: Array, delay_points: float, sw_hz: float, water: Water) -> Array:
    """Less a running parabola at the water's frequency (after Marion, Ikura and Bax 1989).

    Its guess for the first points leaves a ghost of every peak at the water, so the result is for finding phases only.
    """
    from scipy.signal import fftconvolve

    start = round(delay_points) + 2 if delay_points else 0  # past the digital filter's rise
    points = fids.shape[-1] - start
    half = round(min(_NOTCH * sw_hz / min(water.reach_hz, 120), (points - 1) // 2))
    if half < 4:
        return fids
    x = np.arange(-half, half + 1) / half
    root = np.cos(np.pi / 2 * x * half / (half + 1))
    fit = (np.linalg.pinv(np.vander(x, 3) * root[:, None]) * root).astype(np.float32)

    def parabola(span: Array, at: Array) -> Array:
        return np.asarray(span @ fit.T @ np.vander(at / half, 3).T.astype(np.float32))

    angle = 2j * np.pi * water.offset_hz / sw_hz
    turns = np.exp(angle * (np.arange(fids.shape[-1]) - delay_points)).astype(np.complex64)
    settled = (fids * turns.conj())[..., start:]
    middle = fftconvolve(settled, fit[-1].reshape(*[1] * (fids.ndim - 1), -1), "valid", axes=-1)
    head = parabola(settled[..., : len(x)], np.arange(-half - start, 0).clip(-half - 3))
    line = np.concatenate([head, middle, parabola(settled[..., -len(x) :], np.arange(1, half + 1))], -1)
    line *= as_filtered(np.exp(angle * np.arange(len(turns))), delay_points)
    return np.asarray(fids - line, np.complex64)
