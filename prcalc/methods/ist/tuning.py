"""The numbers of iterative soft thresholding."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The time axes of the model, over those measured and over those written. Its signal must come back to zero at their
    # end, and a line that is cut off before it has died away is not sparse.
    beyond_measured: float = 1.5
    beyond_written: float = 1.25
    # The last threshold, over the noise of the unreconstructed spectrum. Peaks lose about that much of their height.
    last_level: float = 0.5
    # The threshold falls at least so far below the tallest peak: where no slice is quiet, signal passes for noise.
    least_range: float = 300.0
    # Rounds in which the threshold falls by a factor e, over the root of the grid's points for each measured one. With
    # momentum, a peak takes about that root to grow to its height.
    rounds: float = 1.8
    fewest_rounds: float = 5.0
    settling: float = 1.0  # rounds at the last threshold, in the same unit
    momentum: float = 0.9
    stride: float = 1.3  # with that momentum, the rounds diverge from 1.36


TUNING = Tuning()
