#!/bin/sh
# Submit a reconstruction to PBS Pro or OpenPBS as an array of N tasks and a dependent merge:
#   pbs.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
# After a failure run it again: tasks whose shard is done end at once. For Torque, write -t for -J and afteranyarray.
# prcalc must be on the nodes' PATH, and they must see this directory.
set -e
[ $# -ge 4 ] || { sed -n '2,5s/^# //p' "$0" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
count=$1 projections=$2 output=$3
shift 3
prcalc reconstruct -in "$projections" -out "$output" --dry-run "$@" >&2
mkdir -p "$output.shards"

array=$(sh "$here/job.sh" "$here/shard.sh" "auto/$count" "$projections" "$output" "$@" |
  qsub -N prcalc -J "1-$count" -V -j oe -o "$output.shards/")
sh "$here/job.sh" "$here/merge.sh" "$output" |
  qsub -N prcalc-merge -W "depend=afterany:$array" -V -j oe -o "$output.shards/merge.log"
