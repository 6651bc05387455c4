#!/bin/sh
# One task of a job array:  shard.sh I/N PROJECTIONS OUTPUT [options of reconstruct]
# A shard that is done is left alone, and one that is cut short or from other options is replaced.
share=$1 projections=$2 output=$3
shift 3
exec prcalc reconstruct -in "$projections" --shard "$share" --skip-existing -ov \
  -out "$output.shards/{shard}.ft" "$@"
