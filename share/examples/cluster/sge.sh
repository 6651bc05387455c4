#!/bin/sh
# Submit a reconstruction to Grid Engine as an array of N tasks and a dependent merge:
#   sge.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
# After a failure run it again: tasks whose shard is done end at once.
# prcalc must be on the nodes' PATH, and they must see this directory.
set -e
[ $# -ge 4 ] || { sed -n '2,5s/^# //p' "$0" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
count=$1 projections=$2 output=$3
shift 3
prcalc reconstruct -in "$projections" -out "$output" --dry-run "$@" >&2
mkdir -p "$output.shards"

array=$(qsub -terse -N prcalc -t "1-$count" -cwd -V -S /bin/sh -j y -o "$output.shards" \
  "$here/shard.sh" "auto/$count" "$projections" "$output" "$@")
qsub -N prcalc-merge -hold_jid "${array%%.*}" -cwd -V -S /bin/sh -j y -o "$output.shards" "$here/merge.sh" "$output"
