#!/bin/sh
# Submit a reconstruction or a fit to SLURM: a job that prepares, an array of N tasks, and a merge.
#   slurm.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
#   slurm.sh N PROJECTIONS PEAKS fit [options of fit]
# After a failure run it again, with ARRAY=2,5-7 for the indices that merge named.
# Set CPUS and MEMORY_MB to change what each task asks for.
set -e
here=$(cd "$(dirname "$0")" && pwd)
. "$here/common.sh"

submit() {
  job=$(sbatch --parsable --mem="${memory_mb}M" "$@") && echo "${job%%;*}"
}
prepare=$(submit --job-name=prcalc-prepare --cpus-per-task="$cpus" \
  --output="$work/prepare.log" "$here/prepare.sh" "$method" "$projections" "$output" "$@")
array=$(submit --job-name=prcalc --dependency="afterany:$prepare" --array="${ARRAY:-1-$count}" --cpus-per-task="$cpus" \
  --output="$work/%a.log" "$here/shard.sh" "auto/$count" "$projections" "$output" "$@")
# afterany, not afterok: a merge that runs says what is missing, where one that waits for ever says nothing.
merge=$(submit --job-name=prcalc-merge --dependency="afterany:$array" \
  --output="$work/merge.log" "$here/merge.sh" "$output" "$extension")
echo "array $array merge $merge"
