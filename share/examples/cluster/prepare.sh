#!/bin/sh
# The job before an array:  prepare.sh METHOD PROJECTIONS OUTPUT [fit] [options of reconstruct or fit]
# It saves each task from compiling, and in a fit from learning the spectrometer's flaws.
# If it fails the tasks can still run, so it never holds them back.
prcalc compile "$1"
if [ "$4" = fit ]; then
  projections=$2 output=$3
  shift 4
  prcalc fit -in "$projections" --learn --skip-existing -ov -out "$output.shards/learnt.npz" "$@"
fi
exit 0
