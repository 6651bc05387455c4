#!/bin/sh
# Submit a reconstruction or a fit to Grid Engine: a job that prepares, an array of N tasks, and a merge.
#   sge.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
#   sge.sh N PROJECTIONS PEAKS fit [options of fit]
# After a failure run it again: tasks whose shard is done end at once.
# Set CPUS and MEMORY_MB to change what each task asks for. With CPUS, PE names the parallel environment (smp).
set -e
here=$(cd "$(dirname "$0")" && pwd)
. "$here/common.sh"

# Memory is asked for as mem_free, since h_vmem would also count addresses that are reserved and never used.
submit() {
  job=$(qsub -terse -cwd -V -S /bin/sh -j y -o "$work" -l "mem_free=${memory_mb}M" "$@") && echo "${job%%.*}"
}
# Grid Engine gives a job's arguments to a shell, which would split them, so each job is a script of its own.
script() {
  sh "$here/job.sh" "$@"
}
[ "$cpus" = 1 ] && slots= || slots="-pe ${PE:-smp} $cpus"
prepare=$(script "$here/prepare.sh" "$method" "$projections" "$output" "$@" | submit -N prcalc-prepare $slots)
array=$(script "$here/shard.sh" "auto/$count" "$projections" "$output" "$@" |
  submit -N prcalc -hold_jid "$prepare" -t "1-$count" $slots)
merge=$(script "$here/merge.sh" "$output" "$extension" | submit -N prcalc-merge -hold_jid "$array")
echo "array $array merge $merge"
