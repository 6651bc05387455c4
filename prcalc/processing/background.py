"""What lies under the peaks of phased, real rows: the water with its long tails, and a bent baseline.

Both are sums of known shapes: lines of many widths at the water, and the slow waves that wrong first points give. How
much of each shape the set holds, and how much else each part of the axis holds, is learnt from all rows together
(sparse Bayesian learning; Wipf and Rao 2007). Each row then loses its best estimate of those shapes. So a shape that
is not there costs no noise, parts with peaks have no say, and one linear map serves all rows, whatever a peak's sign.

The estimate is made from the whole width, even where only a region is kept. For that each row carries a coarse copy of
itself, as further columns after those of the region.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.lineshape import Window
from prcalc.processing import direct
from prcalc.processing.water import Water


@dataclass(frozen=True)
class Tuning:
    bins: int = 96  # across the axis, away from the water
    growth: float = 0.2  # of a bin's distance from the water: its width
    waves: int = 3  # the last point of the FID that may be wrong, counted from 0
    edge_shares: tuple[float, ...] = (0.005, 0.012)  # of the axis, over which a digital filter falls off
    broadest_hz: float = 30.0  # the water's half width, where its reach allows no more
    rounds: int = 16
    rows: int = 4096  # that are learnt from
    quiet_share: float = 0.25  # of the axis, which is taken to hold noise only
    noise_margin: float = 3.0  # a digital filter's first points can double the noise of a bin
    crowded: float = 2.0  # times the noise: a bin with more of its own is left out, as a crowd's hump looks like a bend
    least_free: float = 0.2  # of the axis: less is no baseline, but the gaps and the feet of a crowd
    distrust: float = 30.0  # times the variance of peaks: neighbouring bins of a crowd do not average out as noise does
    spoilt: float = 5.0  # times the usual power in the quiet parts of a row


TUNING = Tuning()


@dataclass(frozen=True, eq=False)
class Background:
    whole: Axis  # the transformed direct axis
    kept: range
    delay_points: float
    water: Water | None
    baseline: bool
    order: int | None = None  # of a polynomial through the region, where the user asks for that instead

    @cached_property
    def edges(self) -> Array:
        """Of the bins of the coarse copy, which are finest at the water. There are none if nothing is to be removed."""
        size = self.whole.size
        if size < TUNING.bins or not (self.water or self.baseline):
            return np.zeros(1, int)
        widths = np.full(size, size / TUNING.bins)
        if self.water:
            finest = size / self.whole.processing.points / 2
            widths = (TUNING.growth * self.water.distance_hz(self.whole) / self.whole.step_hz).clip(finest, widths)
        if self.delay_points:
            widths = np.minimum(widths, size / TUNING.bins / 4 + np.minimum(np.arange(size), np.arange(size)[::-1]) / 4)
        counts = np.cumsum(1 / widths.clip(1))
        number = np.floor((counts - counts[0] / 2) * round(counts[-1]) / counts[-1])
        return np.append(np.flatnonzero(np.diff(number, prepend=-1)), size)

    @property
    def _centres(self) -> Array:
        return np.asarray((self.edges[1:] + self.edges[:-1] - 1) / 2)

    def columns(self, spectra: Array) -> Array:
        """The region of whole spectra (..., points), and then their coarse copy."""
        region = spectra[..., self.kept.start : self.kept.stop]
        if len(self.edges) == 1:
            return region
        coarse = np.add.reduceat(spectra, self.edges[:-1], -1) / np.diff(self.edges).astype(np.float32)
        return np.concatenate([region, coarse], -1)

    def phase_factors(self, p0_deg: float, p1_deg: float) -> Array:
        """For `columns`, as NMRPipe's PS before the extraction."""
        lever = np.concatenate([self.kept, self._centres]) / self.whole.size
        return np.exp(1j * np.radians(p0_deg + p1_deg * lever)).astype(np.complex64)

    def removed(self, planes: Sequence[Array], p1_deg: float) -> list[Array]:
        """The region of each plane of real `columns`."""
        planes = self._less_shapes(planes, p1_deg)
        return planes if self.order is None else direct.flattened(planes, self.order)

    def _less_shapes(self, planes: Sequence[Array], p1_deg: float) -> list[Array]:
        count = len(self.kept)
        sample = np.concatenate([plane[:: sum(map(len, planes)) // TUNING.rows | 1] for plane in planes]).astype(float)
        if len(self.edges) == 1 or not sample[:, count:].any():
            return [np.ascontiguousarray(plane[:, :count]) for plane in planes]
        sample = sample[_sound_rows(sample[:, count:])] / abs(sample).max()
        shapes, widths, coarse = self._shapes(p1_deg), np.diff(self.edges), sample[:, count:]
        at_water = np.zeros(len(widths), bool)
        if self.water:
            at_water = self.water.distance_hz(self.whole, self._centres) < self.water.reach_hz
        most_noise = TUNING.noise_margin * self._late_noise(sample[:, :count])
        variances = _bin_variances(coarse, shapes[:, count:], widths, at_water, most_noise)
        if self.baseline and widths[np.isfinite(variances) & ~at_water].sum() < TUNING.least_free * self.whole.size:
            return replace(self, baseline=False)._less_shapes(planes, p1_deg)
        under = _estimator(coarse, shapes[:, count:], widths, variances) @ shapes[:, :count]
        gains = self._gains(sample[:, :count] - sample[:, count:] @ under)
        return [((plane[:, :count] - plane[:, count:] @ under) * gains).astype(np.float32) for plane in planes]

    def _late_noise(self, rows: Array) -> float:
        """The variance of a bin times its width, by what is left late in the FID. Peaks may fill the whole axis."""
        points, count = self.whole.processing.points, rows.shape[1]
        steps = np.arange(count // 2 + 1) * self.whole.size / count
        late = (steps > 0.6 * points) & (steps < 0.85 * points)
        weights = (self.whole.processing.window or Window("none")).weights(points, self.whole.sw_hz)
        if late.sum() < 4 or not weights[steps[late].astype(int)].all():
            return np.inf
        taper = np.hanning(count)
        power = np.square(abs(np.fft.rfft(rows * taper)[:, late])).mean(0) / (taper @ taper)
        return float(np.median(power * np.square(weights[1] / weights[steps[late].astype(int)])))

    def _shapes(self, p1_deg: float) -> Array:
        """(shapes, `columns`)"""
        size, found = self.whole.size, []
        share = np.arange(size) / size
        if self.baseline:
            waves = np.exp(2j * np.pi * np.outer(np.arange(1, TUNING.waves + 1), share))
            # A digital filter's first points lie between those of the FID, so its waves need not join at the ends.
            slow = np.polynomial.legendre.legvander(2 * share - 1, 3 if self.delay_points else 0).T
            found += [self.columns(part) for part in (slow, waves.real, waves.imag)]
        if self.water:
            fids = _water_fids(self.water, self.whole, self.delay_points)
            lines = self.columns(direct.spectra(fids, self.delay_points, self.whole)) * self.phase_factors(0, p1_deg)
            found += [lines.real, lines.imag]
        if self.water and self.delay_points:  # its tails reach the ends
            falls = np.exp(-np.outer(1 / np.array(TUNING.edge_shares), share))
            found += [self.columns(falls), self.columns(falls[:, ::-1])]
        shapes = np.concatenate(found).astype(float)
        return np.asarray(shapes / np.linalg.norm(shapes[:, len(self.kept) :], axis=1, keepdims=True))

    def _gains(self, left: Array) -> Array:
        """For each column of the region: within the water's reach, what still exceeds the noise is faded out."""
        from scipy.ndimage import maximum_filter1d

        if not self.water:
            return np.ones(len(self.kept))
        within = self.water.distance_hz(self.whole, np.array(self.kept)) < self.water.reach_hz
        power = np.square(left).mean(0) + 1e-30
        noise = np.quantile(power[~within] if not within.all() else power, TUNING.quiet_share)
        line = 2 * round(self.whole.size / self.whole.processing.points) + 1
        excess = maximum_filter1d(_excess(power / noise, len(left)), line)
        return np.where(within, 1 / (1 + TUNING.distrust * excess), 1.0)


def _water_fids(water: Water, whole: Axis, delay_points: float) -> Array:
    """Lines whose widths double from that of the record, each at several places: the broader, the further apart."""
    points = whole.processing.points
    finest_hz = whole.sw_hz / points / 2
    poles_hz = [1j * finest_hz * step for step in (-3, -2, -1, -0.4, 0, 0.4, 1, 2, 3)] + [-finest_hz / 4]
    half_width_hz = finest_hz
    while half_width_hz < max(water.reach_hz / 3, TUNING.broadest_hz):
        poles_hz += [half_width_hz * (1j * step - 1) for step in (-4.5, -3, -1.5, 0, 1.5, 3, 4.5)]
        half_width_hz *= 2
    poles = np.array([pole for pole in poles_hz if abs(pole.imag) <= water.reach_hz]) + 1j * water.offset_hz
    fids = np.exp(2 * np.pi * np.outer(poles, np.arange(points + round(delay_points)) / whole.sw_hz))
    return direct.as_filtered(fids, delay_points)


def _sound_rows(coarse: Array) -> Array:
    """Those without a spike in their FID, which would raise every column."""
    roughness = np.quantile(np.square(np.diff(coarse, 4)), 0.4, axis=1)
    return np.asarray(roughness <= TUNING.spoilt * np.quantile(roughness, 0.75))


def _excess(ratio: Array, rows: int) -> Array:
    """Of a variance over that of the noise, beyond what chance gives."""
    return np.asarray((ratio - 1.1 - 4 * np.sqrt(2 / rows)).clip(0))


def _bin_variances(rows: Array, shapes: Array, widths: Array, at_water: Array, most_noise: float) -> Array:
    """By which each bin is weighed: more than it has if it holds peaks, and infinite in a crowd."""
    from scipy.ndimage import maximum_filter1d

    _, own, noise = _learnt(rows, shapes, widths, most_noise)
    peaks = maximum_filter1d(_excess(own / noise, len(rows)) * ~at_water, 3) * ~at_water
    return np.where(peaks < TUNING.crowded, own + TUNING.distrust * peaks * noise, np.inf)


def _estimator(rows: Array, shapes: Array, widths: Array, variances: Array) -> Array:
    """The matrix (bins, shapes) that takes a coarse row to the expected amount of each shape in it."""
    free, found = np.isfinite(variances), np.zeros(shapes.shape[::-1])
    if free.any():
        prior = shapes[:, free].T * _learnt(rows[:, free], shapes[:, free], widths[free], fixed=variances[free])[0]
        found[free] = np.linalg.solve(prior @ shapes[:, free] + np.diag(variances[free]), prior)
    return found


def _learnt(
    rows: Array, shapes: Array, widths: Array, most_noise: float = np.inf, fixed: Array | None = None
) -> tuple[Array, Array, Array]:
    """The variance of each shape's amount, of what else each bin holds (unless `fixed`), and of each bin's noise."""
    observed = rows.T @ rows / len(rows)
    least = 1e-11 * np.trace(observed)  # keeps the inverse sound where there is no noise
    rough = np.square(np.diff(rows, 2, prepend=rows[:, :1], append=rows[:, -1:])).mean(0) / 6 + least
    own = noise = rough if fixed is None else fixed
    variances = np.einsum("sb,sb->s", shapes @ observed, shapes) / len(shapes) + least
    for _ in range(TUNING.rounds):  # MacKay's fixed point: each variance by what is seen over what is expected
        weights = np.linalg.inv((shapes.T * variances) @ shapes + np.diag(own))
        seen = shapes @ weights
        expected = np.einsum("sb,sb->s", seen, shapes) + 1e-300
        variances *= (np.einsum("sb,sb->s", seen @ observed, seen) / expected).clip(0.05, 20)
        if fixed is None:
            own = own * (np.einsum("ab,ab->a", weights @ observed, weights) / np.diag(weights)).clip(0.05, 20)
            quiet = np.quantile((own * widths)[widths >= np.median(widths)], TUNING.quiet_share)
            noise = min(quiet, most_noise) / widths + least
            own = np.maximum(own, noise * np.minimum(widths / np.median(widths), 1))
    return variances, own, noise
