#!/bin/sh
# Submit a reconstruction or a fit to LSF: a job that prepares, an array of N tasks, and a merge.
#   lsf.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
#   lsf.sh N PROJECTIONS PEAKS fit [options of fit]
# After a failure run it again: tasks whose shard is done end at once.
# Set CPUS and MEMORY_MB to change what each task asks for.
set -e
here=$(cd "$(dirname "$0")" && pwd)
. "$here/common.sh"

submit() {
  bsub -M "${memory_mb}MB" -R "rusage[mem=${memory_mb}MB] span[hosts=1]" "$@"
}
sh "$here/job.sh" "$here/prepare.sh" "$method" "$projections" "$output" "$@" |
  submit -J "prcalc-prepare$$" -n "$cpus" -o "$work/prepare.log"
sh "$here/job.sh" "$here/shard.sh" "auto/$count" "$projections" "$output" "$@" |
  submit -J "prcalc$$[1-$count]" -n "$cpus" -w "ended(prcalc-prepare$$)" -o "$work/%I.log"
sh "$here/job.sh" "$here/merge.sh" "$output" "$extension" |
  submit -J prcalc-merge -w "ended(prcalc$$)" -o "$work/merge.log"
