"""Penalised least squares: the maximum a posteriori spectrum, or with no penalty that of maximum likelihood."""

from collections.abc import Iterator

from prcalc.methods.pixels.method import SIGNED, PixelMethod
from prcalc.methods.pixels.solver import Penalty
from prcalc.methods.protocol import Option, Settings
from prcalc.methods.slices import SliceStore
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box

SPARSITY = 4.0
_STIFFNESS = 3e-5  # of --smoothness 1


class Map(PixelMethod):
    """Minimises χ²/2 + sparsity·Σ|x| + smoothness/2·Σ(slope of x)², with x ≥ 0 unless signed."""

    options = (
        SIGNED,
        Option(
            "smoothness",
            "Weight of the penalty on roughness. 0 gives maximum likelihood, unless --sparsity is given too.",
            *(float, 1.0, 0, 1e6),
        ),
        Option(
            "sparsity",
            f"Weight of the penalty on total intensity: lines weaker than so many standard errors stay zero. "
            f"[default: {SPARSITY:g}, or 0 with --smoothness 0]",
            *(float, None, 0, 1e6),
        ),
    )

    def __init__(
        self, projections: ProjectionSet, settings: Settings, *, signed: bool, smoothness: float, sparsity: float | None
    ) -> None:
        super().__init__(projections, settings, "map", signed)
        weight = SPARSITY * (smoothness > 0) if sparsity is None else sparsity
        self.penalty = Penalty(weight, _STIFFNESS * smoothness, self.signed)

    def planes(self, box: Box) -> Iterator[Array]:
        store = SliceStore(box, self.settings.scratch)
        for index, fit in self.fits(box, self.penalty):
            store.add(index, fit.image())
        yield from store.planes()


METHOD = Map
