# Completion of prcalc for tcsh. Made by 'make man'; do not edit.
complete prcalc \
  'p/1/(angles simulate project import split check reconstruct peaks fit merge convert info plot examples)/' \
  'n/--plane-rows/(all evolving)/' \
  'n/--method/(lv bp hblv hist fbp map maxent rjmcmc gibbs fit)/' \
  'n/--lineshape/(lorentzian gaussian)/' \
  'n/--update/(exact proportional)/' \
  'c/-/(-against -aim -angles -around -axes -axis -baseline -block -carrier -chains -constant-time -count -direct -dry-run -exact -experiment -files -fix -flip -format -golden -groups -half-dwell -json -labels -level -lineshape -literal -log -margin -max-peaks -method -mode -next -occupancy -p1 -peaks -phase -plane -plane-rows -points -projections -region -rows -scan-time -scans -schedule -seed -sequence -sequences -shard -signed -size -skip-existing -slice -smooth -smoothness -snr -solvent -sparsity -std -strips -sweeps -table -threads -threshold -tilts -time -title -tmp -trace -truth -update -width -width-spread -window help in k out ov verb)/' \
  'n/*/f/'
