"""Limits on input, set far above real use, so that a damaged file is refused before any large allocation."""

from prcalc.errors import PrcalcError

AXIS_POINTS = 1 << 20
PLANE_POINTS = 1 << 28
TILE_LAYER_POINTS = 1 << 30  # of a UCSF or NMRView file, which is read one layer of tiles at a time
SPECTRUM_POINTS = 1 << 40
SET_POINTS = 1 << 31  # a projection set is held in memory
GRID_POINTS = 8192  # on one reconstructed axis
PROJECTIONS = 20_000
SCHEDULE_POINTS = 100_000
PLANNED_GRID_POINTS = 1 << 22  # of angles --scattered
INDIRECT_AXES = 5
FOLDS = 64  # planned width over acquired width
PEAKS = 1_000_000
PEAK_PAIRS = 10_000_000  # that share an HN slice, for angles --next; or an amide, for spins
LINE_POINTS = 1 << 27  # peaks times the points of one axis, or the rows of one tilt, in a simulation
COLUMNS = 4096
TEXT_BYTES = 1 << 27
DESCRIPTION_BYTES = 1 << 23  # an experiment file, a control file, or a table of angles or of sequences
LABEL_BYTES = 8
PARAMETER_BYTES = 1 << 22  # a spectrometer's parameter file
RAW_VALUE = 1e15  # in an FID
PROJECTION_VALUE = 1e30  # sums over many projections must stay within single precision
SMOOTH_POINTS = 32
EXTENSION = 4  # of a time axis, by reconstruct --extend
WINDOW_GAIN = 1e6  # of reconstruct --window
ALL_SWEEPS = 10_000_000  # of one slice's chains together
AMIDES = 2000  # anchors of fit and of spins, and residues of a sequence
COUPLING_HZ = 250
SERIES_SETS = 500
BACKBONE_LISTS = 16  # of spins
BACKBONE_PEAKS = 30_000  # in all lists of spins together
PANELS = 500  # on one page of a picture
PAGED_PANELS = 4000  # on all its pages
PIXELS = 200_000_000  # of a page
CONTOURS = 60  # of each sign
EXACT_SUMS = 10**12  # combinations times voxels of hblv --exact


def require(count: float, limit: int, what: str) -> None:
    if not count <= limit:
        raise PrcalcError(f"{count:,.0f} {what} is past the limit of {limit:,}; check the sizes, or split the job")
