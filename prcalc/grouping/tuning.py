"""The figures that the grouping assumes. Columns of four are H, N, carbonyl and aliphatic carbon, in ppm."""

from dataclasses import dataclass

Columns = tuple[float, float, float, float]


@dataclass(frozen=True)
class Tuning:
    # Referencing
    most_offset_ppm: Columns = (0.3, 3.0, 4.0, 4.0)  # TROSY moves amides by 0.1 and 1; TMS for DSS, carbons by 2.7
    same_peak_ppm: Columns = (0.02, 0.2, 0.3, 0.4)  # about a line width: nearer than this, two shifts look alike
    amide_reach: float = 1.5  # line widths, within which a peak lies at an anchor
    same_scale_ppm: float = 1.0  # carbons of two lists that differ by more were referenced to different standards
    mirror_evidence: float = 15.0  # log likelihood; 150 residues give about 60 for the right way round
    offset_evidence: float = 4.0  # log likelihood, for moving a list that shares no peak with the others
    suspect_carbon_ppm: float = 1.5  # secondary structure moves a protein's mean of CA and CB by less than this

    # What the lists are expected to be like, before their own figures are measured
    scatter_ppm: Columns = (0.008, 0.08, 0.1, 0.15)
    least_scatter_ppm: Columns = (0.002, 0.02, 0.02, 0.03)  # lists are rounded, and copied from one another
    height_scatter: float = 0.4  # of the logarithm, about what the amide's strength and the pathway predict
    least_height_scatter: float = 0.2
    missing: float = 0.15  # share of the expected peaks
    false: float = 0.1  # share of the listed peaks
    inverted_glycine: float = 0.3  # its CA has the sign of a CB in CBCANH and constant-time experiments
    least_shared: float = 0.2  # of the amides: a list that shares fewer peaks with the others does so by chance
    weight_of_guess: int = 5  # in peaks, so that a short list does not teach extremes

    # The model
    tail_freedom: float = 4.0  # Student's t: overlap makes outliers of positions and heights
    strength_scatter: float = 0.7  # of the logarithm of the amides' strengths
    missing_by_strength: float = 2.0  # the odds of missing a peak fall as this power of the amide's strength
    least_missing: float = 0.02  # even a strong peak may be cancelled or hidden
    merged_ppm: float = 0.3  # two carbons of one amide this near give one peak
    silent_anchor: float = 0.03  # share of anchors with no peak at all
    unlisted: float = 0.03  # share of the amides that the anchors lack
    hidden: float = 0.4  # the same within `amide_reach` of an anchor, where two give one peak
    neighbour_ppm: float = 0.2  # by which two amides' measurements of one carbon differ
    most_trust: float = 0.9  # in an anchor's label, and in what its neighbour was given
    ghost_reach: float = 1.5  # false peaks gather within so many line widths of true amides

    # The search
    gate: float = 6.0  # standard deviations from an amide within which a peak is tried
    carbon_gate: float = 30.0  # the same from an earlier peak of its carbon; further off, it falls out of the beam
    most_candidates: int = 16  # of one list's peaks at one amide: four overlapped amides of an HNCACB
    beam_depth: float = 16.0  # readings so much less likely than an amide's best (in log odds) are dropped
    beam_width: int = 200  # three overlapped amides have about so many full readings
    narrow_beam: int = 12  # is enough while the lists are being measured
    gathering: float = 2.5  # standard deviations within which leftover peaks suggest a further amide
    rounds: int = 5  # of grouping and measuring the lists
    sweeps: int = 10  # at most, over all pairs of rival amides

    # The verdict, by the probability that a shift is right to a line width
    sure: float = 0.9
    least_kept: float = 0.5
    odd_share: float = 0.3  # of a list's peaks left over, or of a pathway's found, that suggests a misnamed list


TUNING = Tuning()
