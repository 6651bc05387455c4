"""What a fit says besides its list: the flaws that it met, and the signal that it explained but did not list."""

import numpy as np

from prcalc.fitting.fit import Fit
from prcalc.fitting.listing.kinds import Kind
from prcalc.model.axis import LETTERS
from prcalc.report import log

_MOST_PLACES = 4  # of each kind in one line, the strongest
_WORDS = {
    Kind.HUMP: "broad humps",
    Kind.RIDGE: "ridges",
    Kind.AXIAL: "axial peaks",
    Kind.WATER: "remains of the water",
    Kind.EDGE: "lines at an end of the direct axis",
    Kind.SPIKE: "spikes",
    Kind.ECHO: "faint copies of strong peaks",
    Kind.SHAPE: "flanks and tails of stronger peaks",
}


def note(fit: Fit) -> None:
    name, state = fit.samples.name, fit.state
    for effect in fit.response.effects.values():
        if effect.report:
            (log.info if effect.notable else log.debug)("%s: %s", name, effect.report)
    log.debug(
        "lineshapes fit to %.1f%%; peaks count from SNR %.1f; %d components make %d peaks",
        *(100 * state.misfit.core, np.sqrt(state.criterion.threshold), len(state.components), len(fit.peaks)),
    )
    for letter, label in zip(LETTERS, fit.peaks.labels):
        split_hz = fit.peaks.columns[f"{letter}_J_HZ"]
        if np.count_nonzero(split_hz) > len(split_hz) / 2:
            hz = np.median(split_hz[split_hz > 0])
            log.info(
                "peaks are split by about %.0f Hz along %s, and listed at their centres (%s_J_HZ)", hz, label, letter
            )
    if summary := unlisted(fit, _MOST_PLACES):
        log.info("%s: explained but not listed: %s; -verb names all", name, summary)
        log.debug("they are %s", unlisted(fit, len(fit.unlisted.kind)))


def unlisted(fit: Fit, most: int) -> str:
    """Each kind, with the places and signal-to-noise ratios of the strongest; nothing if all are near the noise."""
    others, parts = fit.unlisted[np.argsort(-fit.unlisted.snr, kind="stable")], []
    others = others[
        others.peaks.within(fit.slices, fit.samples.slices) & (others.snr**2 > 2 * fit.state.criterion.threshold)
    ]
    for kind, words in _WORDS.items():
        some = others[others.kind == kind]
        places = [
            f"{'/'.join(f'{shift:.2f}' for shift in ppm)} (SNR {snr:.0f})"
            for ppm, snr in zip(fit.samples.ppm_of(some.peaks.centres)[:most], some.snr)
        ]
        if places:
            parts.append(
                f"{words} at {', '.join(places)}" + f" and {len(some.snr) - most} more" * (len(some.snr) > most)
            )
    return "; ".join(parts)
