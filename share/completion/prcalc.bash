# Completion of prcalc for bash. Made by 'make man'; do not edit.
_prcalc() {
  local command=${COMP_WORDS[1]} word=$2 before=$3 place=$COMP_CWORD words=""
  case "$command" in
    angles) words='--experiment --axis --plane --direct --conventional --count --golden --in-points --table --next --axes --projections --files --schedule --points --constant-time --scans --scan-time --nuslist --scattered --seed --widen --console --program -out -ov -verb --log -help' ;;
    simulate) words='-in --experiment -out -ov --format --projections --tilts --schedule --sequence --lineshape --width --snr --seed --window --points --axes -verb --log -help' ;;
    project) words='-in --experiment -out -ov --format --axes --threads -verb --log -help' ;;
    import) words='-in --experiment -out -ov --rays --schedule --plane --sequences --angles --rows --plane-rows --width --half-dwell --carrier --centre-trosy --flip --phase --p1 --solvent --window --size --region --baseline -verb --log -help' ;;
    split) words='-in --experiment -out -ov --mode --phase --half-dwell --flip --window --size --time -verb --log -help' ;;
    check) words='-in --experiment -out -ov --against --axes --json --fix --threads -verb --log -help' ;;
    reconstruct) words='-in --experiment -out -ov --format --method --size --region --around --margin --axes --smooth --shard --skip-existing --dry-run --tmp --threads -verb --log -help --literal --groups -k --exact --width --signed --smoothness --sparsity --aim --seed --sweeps --chains --max-peaks --lineshape --width-spread --peaks --trace --block --update --occupancy --std --anchor --at --residual --window --extend --time-domain' ;;
    peaks) words='-in -out -ov --format --threshold --region --truth --axes -verb --log -help' ;;
    fit) words='-in --experiment -out -ov --format --anchor --at --coupling --region --truth --axes --threads --shard --learn --learnt --skip-existing -verb --log -help' ;;
    merge) words='-out -ov --format -verb --log -help' ;;
    convert) words='-in -out -ov --format --experiment --axes --region --shift -verb --log -help' ;;
    series) words='--at --delays --cycle --no-scale --track --experiment --axes -out -ov --format --threads -verb --log -help' ;;
    enough) words='-in --experiment -out -ov --expect --anchor --axes --json --threads -verb --log -help' ;;
    spins) words='--anchor -out -ov --format --fasta -verb --log -help' ;;
    assign) words='--anchor --fasta --first --fixed --predicted --as-anchor -out -ov --format --threads -verb --log -help' ;;
    backbone) words='--fasta --first --fixed --predicted --anchor -out -ov --threads -verb --log -help' ;;
    info) words='-in --experiment -verb --log -help' ;;
    plot) words='-in -out -ov --format --plane --region --level --factor --contours --colors --overlay --peaks --labels --strips --strip-width --planes --axes --series --by-residue --angles --slice --title --no-titles --size --dpi --columns --rows --experiment -verb --log -help' ;;
    compile) words='-verb --log -help' ;;
    examples) words='-ov -verb --log -help' ;;
  esac
  [[ $word == -* ]] || words=""
  case "$before" in
    --console) words='bruker varian' ;;
    --plane-rows) words='all evolving' ;;
    --method) words='lv bp hblv hist fbp map maxent rjmcmc gibbs fit ist' ;;
    --lineshape) words='lorentzian gaussian' ;;
    --update) words='exact proportional' ;;
  esac
  (( place == 1 )) && words='angles simulate project import split check reconstruct peaks fit merge convert series enough spins assign backbone info plot compile examples'
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _prcalc prcalc
