#!/bin/sh
# Submit a reconstruction or a fit to PBS Pro or OpenPBS: a job that prepares, an array of N tasks, and a merge.
#   pbs.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
#   pbs.sh N PROJECTIONS PEAKS fit [options of fit]
# After a failure run it again: tasks whose shard is done end at once.
# Set CPUS and MEMORY_MB to change what each task asks for.
set -e
here=$(cd "$(dirname "$0")" && pwd)
. "$here/common.sh"

submit() {
  ncpus=$1
  shift
  qsub -V -j oe -l "select=1:ncpus=$ncpus:mem=${memory_mb}mb" "$@"
}
# PBS refuses an array of one task.
[ "$count" = 1 ] && tasks= share=1/1 || tasks="-J 1-$count" share=auto/$count
prepare=$(sh "$here/job.sh" "$here/prepare.sh" "$method" "$projections" "$output" "$@" |
  submit "$cpus" -N prcalc-prepare -o "$work/prepare.log")
array=$(sh "$here/job.sh" "$here/shard.sh" "$share" "$projections" "$output" "$@" |
  submit "$cpus" -N prcalc $tasks -W "depend=afterany:$prepare" -o "$work/")
sh "$here/job.sh" "$here/merge.sh" "$output" "$extension" |
  submit 1 -N prcalc-merge -W "depend=afterany:$array" -o "$work/merge.log"
