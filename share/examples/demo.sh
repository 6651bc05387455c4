#!/bin/sh
# A protein-sized HNCO through the whole pipe: 16 noisy projections, a 3D spectrum, its peaks, and a count of the true.
set -e
here=$(dirname "$0")
echo "The first run compiles the kernels, which takes some seconds." >&2
prcalc simulate -in "$here/hnco.tab" --experiment "$here/hnco.toml" --projections --snr 20 |
  prcalc reconstruct --method hblv |
  prcalc peaks --truth "$here/hnco.tab" >/dev/null
