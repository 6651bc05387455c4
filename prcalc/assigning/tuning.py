"""The figures that the assignment assumes, beyond those of the grouping."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # What a sample is expected to be like
    gap_goes_on: float = 0.6  # that a residue shows no amide if the one before shows none: loops and tags vanish whole
    least_unseen: float = 0.04  # share of the residues that show no amide
    first_amide: float = 0.05  # that the first residue has one: it is acetylated, or the sequence lacks the tag
    strays: float = 0.02  # amides like a backbone's that are of no residue, for each residue: minor forms, impurities
    stray_follows: float = 0.3  # that such an amide is followed by another
    stray_log_strength: tuple[float, float] = (-1.5, 0.7)  # mean and deviation; they are mostly weak
    silent: float = 0.02  # anchors that have no peak and are no NH2 or indole, for each residue
    unseen_peaks: float = 0.003  # least chance that a residue's amide is in the HSQC alone
    odd_shifts: float = 0.003  # that a residue's shifts are unlike its type's
    odd_link: float = 0.003  # that two amides disagree about the residue between them
    link_freedom: int = 5  # of Student's t; the kernel has its power written out
    least_link_ppm: float = 0.02
    offset_ppm: float = 1.0  # prior deviation of each atom's common offset: deuteration, TROSY, referencing
    prediction_ppm: tuple[float, ...] = (0.5, 2.6, 1.0, 1.15, 1.1)  # first guess of their errors in H, N, CA, CB, C
    odd_prediction: float = 0.05

    # The sampling. A sweep proposes one move for each residue or amide that is in doubt.
    readings: int = 200  # of each amide, at most
    reading_depth: float = 18.0  # log odds; two links and the residue types seldom make up for more
    guiding_readings: int = 4  # of each amide, which propose its moves
    runs: int = 12  # where they differ, the data allow both
    rounds: tuple[int, ...] = (500, 1000, 1500, 2000)  # the sweeps of each
    measuring: tuple[int, ...] = (0, 2)  # the rounds before which the sample is measured
    # After each cooling, by how much another run's part must be better to be taken: in log probability, for the root of
    # its amides. Chance gives about 1.5, so the runs still differ wherever there is doubt.
    clearly_better: float = 4.0
    settled: float = 0.9  # the confidence from which a residue gets less of the next round's attention
    settled_attention: float = 0.05
    # The power of the probability that a run follows as a round starts; it rises to 1. Lower, what is right melts too.
    coldness: float = 0.55
    sampling: float = 0.2  # share of the sweeps
    samples: int = 40

    # The verdict
    same_amide_ppm: tuple[float, float] = (0.02, 0.2)
    same_referencing_ppm: tuple[float, ...] = (0.05, 0.65, 1.0, 1.0)  # H, N, CO, CA; TROSY and TMS move lists further
    # Until the sequence passes: sweeps, decoys, and how many times the margin it needs.
    trials: tuple[tuple[int, int, float], ...] = ((200, 1, 2.0), (1200, 3, 1.0), (6000, 3, 1.0))
    # By which the sequence must beat them: in log probability, for the root of the amides, with no CB and with all.
    decoy_margin: tuple[float, float] = (5.5, 14.0)  # wrong sequences scatter by 2 and by 5
    foreign_trust: float = 0.1  # in what is placed in a rejected sequence
    least_kept: float = 0.5


TUNING = Tuning()
