# Completion of prcalc for tcsh. Made by 'make man'; do not edit.
complete prcalc \
  'p/1/(angles simulate project import split check reconstruct peaks fit merge convert series enough spins assign backbone info plot compile examples)/' \
  'n/--console/(bruker varian)/' \
  'n/--plane-rows/(all evolving)/' \
  'n/--method/(lv bp hblv hist fbp map maxent rjmcmc gibbs fit ist)/' \
  'n/--lineshape/(lorentzian gaussian)/' \
  'n/--update/(exact proportional)/' \
  'c/-/(-against -aim -anchor -angles -around -as-anchor -at -axes -axis -baseline -block -by-residue -carrier -centre-trosy -chains -colors -columns -console -constant-time -contours -conventional -count -coupling -cycle -delays -direct -dpi -dry-run -exact -expect -experiment -extend -factor -fasta -files -first -fix -fixed -flip -format -golden -groups -half-dwell -in-points -json -labels -learn -learnt -level -lineshape -literal -log -margin -max-peaks -method -mode -next -no-scale -no-titles -nuslist -occupancy -overlay -p1 -peaks -phase -plane -plane-rows -planes -points -predicted -program -projections -rays -region -residual -rows -scan-time -scans -scattered -schedule -seed -sequence -sequences -series -shard -shift -signed -size -skip-existing -slice -smooth -smoothness -snr -solvent -sparsity -std -strip-width -strips -sweeps -table -threads -threshold -tilts -time -time-domain -title -tmp -trace -track -truth -update -widen -width -width-spread -window help in k out ov verb)/' \
  'n/*/f/'
