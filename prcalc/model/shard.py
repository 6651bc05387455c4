"""One share of a job that is split along the direct axis."""

from dataclasses import dataclass

from prcalc.errors import OptionError


@dataclass(frozen=True)
class Shard:
    index: int  # from 1
    count: int
    fingerprint: str = ""  # of the inputs and options, the same in every shard of a job

    def __post_init__(self) -> None:
        if not 1 <= self.index <= self.count:
            raise OptionError(f"there is no shard {self.index} of {self.count}; shards count from 1 to N")

    def share(self, slices: range) -> range:
        """This shard's part of `slices`."""
        if self.count > len(slices):
            raise OptionError(f"--shard: {len(slices)} HN slices cannot make {self.count} shards; ask for fewer")
        return slices[(self.index - 1) * len(slices) // self.count : self.index * len(slices) // self.count]
