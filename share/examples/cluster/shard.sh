#!/bin/sh
# One task of a job array:  shard.sh I/N PROJECTIONS OUTPUT [fit] [options of reconstruct or fit]
# A shard that is done is left alone, and one that is cut short or from other options is replaced.
share=$1 projections=$2 output=$3 command=reconstruct extension=ft
shift 3
if [ "$1" = fit ]; then
  command=fit extension=tab
  shift
  [ ! -f "$output.shards/learnt.npz" ] || set -- --learnt "$output.shards/learnt.npz" "$@"
fi
exec prcalc $command -in "$projections" --shard "$share" --skip-existing -ov \
  -out "$output.shards/{shard}.$extension" "$@"
