"""What a reconstruction hands on to the peak picker."""

import numpy as np

from prcalc.methods.protocol import Method
from prcalc.model.projections import ProjectionSet
from prcalc.model.provenance import Provenance, tilts_of
from prcalc.timedomain.noise import noise_levels


def provenance_of(name: str, method: Method, data: ProjectionSet) -> Provenance:
    """Of the whole set, so that every shard and region bears the same."""
    noise = method.noise_gain * float(np.median(noise_levels(data.as_planes())))
    untilted = [0.0] * len(data.untilted)
    dwells_s = [(*np.divide(p.direction, p.tilt.acquired_sw_hz), *untilted) for p in data.projections if not p.blank]
    return Provenance(name, noise, method.lowest, data.direct is not None, tilts_of(dwells_s))
