"""The tuned numbers of the joint fit. A resolution is about a typical peak's half-width."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CampaignTuning:
    # How far a peak may differ from what its amide predicts: at first, and at least once that has been measured
    centre_scatter: tuple[float, float] = (0.15, 0.03)  # resolutions
    rate_scatter: tuple[float, float] = (0.3, 0.15)  # π resolutions
    height_scatter: tuple[float, float] = (0.35, 0.25)  # of its height

    # The search for a carbon
    unseen: float = 0.15  # the chance that its peaks are not there to be found: hidden, cancelled or broadened
    silent: float = 0.8  # the same at an amide with no carbon so far, which is most often of a side chain
    likely: float = 0.5  # the probability from which the assignment may weigh a carbon that its amide alone shows
    sure: float = 0.9  # and from which a carbon is taken after the assignment
    least_snr: float = 2.0  # from which a peak is listed where the others say it is; noise reaches it once in 44

    overlap: float = 4.0  # resolutions in H and N within which two amides are not refined at once


JOINT = CampaignTuning()
