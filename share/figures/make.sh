#!/bin/sh
# Remakes the pictures of the manual with prcalc's commands, and prints the measurements that accuracy.md quotes.
#
#   sh share/figures/make.sh [PART...]     all by default; the end of this file lists them
#
# FIGURES is the directory for the pictures, and SEEDS the number of noise seeds in each measurement.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${FIGURES:=$here/../doc/figures}"
out=$(cd "$FIGURES" && pwd)
python=$(dirname "$(command -v prcalc)")/python
[ -x "$python" ] || python=python3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cp "$here"/../examples/ridge[12].* "$here"/plane.t* "$work"
cd "$work"

# Ridge's projections have 1,000 points and equal line widths, and twice their noise is a tenth of the tallest peak.
ridge_rays() { # peaks, experiment, directory
    prcalc simulate -in "$1" --experiment "$2" --projections --lineshape gaussian --window none --points 500 \
        --snr 20 --seed 1 -out "$3" -ov
}

formula() { # directory, output, method and its options
    rays=$1 name=$2
    shift 2
    prcalc reconstruct -in "$rays" --literal --smooth 1.5 -out "$name" -ov --method "$@"
}

measure() { # part, usual number of seeds
    "$python" "$here/measure.py" "$1" "${SEEDS:-$2}"
}

ridge2() {
    for n in 4 8 16 30; do
        prcalc angles --experiment ridge1.toml --count $((n / 2 + 1)) -out "even$n.toml" -ov --log angles.log
        ridge_rays ridge1.tab "even$n.toml" rays
        formula rays "lv$n.ft2" lv
    done
    prcalc plot lv4.ft2 lv8.ft2 lv16.ft2 lv30.ft2 --region V1=6.5:12.5 --region V2=2:8 --level 3% \
        --title 'lv, n = 4' --title 'lv, n = 8' --title 'lv, n = 16' --title 'lv, n = 30' -out "$out/ridge2.png" -ov
    measure ridge2 10
}

ridge3() {
    ridge_rays ridge1.tab ridge1.toml rays
    for k in 8 16 24 30; do formula rays "k$k.ft2" hblv -k $k; done
    prcalc plot k8.ft2 k16.ft2 k24.ft2 k30.ft2 --region V1=6.5:12.5 --region V2=2:8 --level 0.1 \
        --title 'hblv, k = 8' --title 'hblv, k = 16' --title 'hblv, k = 24' --title 'hblv, k = 30 (bp)' \
        -out "$out/ridge3.png" -ov
    measure ridge3 10
}

both_signs() { # part, peaks, experiment, options of plot
    part=$1 peaks=$2 experiment=$3
    shift 3
    ridge_rays "$peaks" "$experiment" rays
    prcalc simulate -in "$peaks" --experiment "$experiment" --lineshape gaussian -out model.ft2 -ov
    for method in lv bp hist; do formula rays $method.ft2 $method; done
    for k in 8 16; do formula rays "k$k.ft2" hblv -k $k; done
    prcalc plot model.ft2 lv.ft2 k8.ft2 k16.ft2 bp.ft2 hist.ft2 "$@" --title 'the model' --title lv \
        --title 'hblv, k = 8' --title 'hblv, k = 16' --title bp --title hist -out "$out/$part.png" -ov
    measure "$part" 10
}

ridge7() {
    awk '$1 == 3 || $1 == 4 { $6 = -$6 } 1' ridge1.tab > signed.tab
    both_signs ridge7 signed.tab ridge1.toml --region V1=6.5:12.5 --region V2=2:8 --level 8%
}

ridge8() {
    both_signs ridge8 ridge2.tab ridge2.toml --region C=39:72 --region N=116:130 --level 6%
}

judged() { # name, method and its options; every peak down to a tenth of the weakest true one is picked
    name=$1
    shift
    prcalc reconstruct -in rays --log yoon.log --method "$@" |
        prcalc peaks --threshold 0.005 --truth plane.tab --log yoon.log -out "$name$seed.tab" -ov
}

yoon7() {
    for seed in $(seq "${SEEDS:-3}"); do
        prcalc simulate -in plane.tab --experiment plane.toml --projections --snr 60 --seed "$seed" -out rays -ov
        judged bp bp --literal
        judged lv lv --literal
        judged maxent maxent
        judged single-site gibbs --block 1
        judged blocked gibbs
        judged rjmcmc rjmcmc --sweeps 600 --chains 2
    done
    prcalc plot bp1.tab lv1.tab maxent1.tab single-site1.tab blocked1.tab rjmcmc1.tab --peaks plane.tab \
        --title bp --title lv --title maxent --title 'gibbs, single-site' --title 'gibbs, blocked' --title rjmcmc \
        -out "$out/yoon7.png" -ov
    measure yoon7 3
}

recipe() { # the directory in which a recipe of the manual works, its picture, and the name to give that
    awk -v wanted="$1" '/^```/ { inside = $0 == "```sh"; next }
        inside && /^prcalc examples / { name = $3 }
        inside && name == wanted' "$here/../../README.md" "$here"/../doc/*.md | sh -e
    cp "$1/$2" "$out/${3:-$2}"
}

overview() { recipe demo hnco.png overview.png; }

hsqc() { recipe pictures hsqc.png; }

backbone() { recipe backbone strips.png; }

series() { recipe series decays.png; }

bruker() { recipe bruker apsy.png; }

varian() { recipe varian projections.png; }

noesy() { recipe noesy planes.png; }

cluster() { recipe shards shards.png; }

parts='ridge2 ridge3 ridge7 ridge8 yoon7 overview hsqc backbone series bruker varian noesy cluster'
[ $# -gt 0 ] || set -- $parts
for part; do
    case " $parts " in
    *" $part "*) "$part" ;;
    *) echo "make.sh: no part '$part'; the parts are $parts" >&2 && exit 2 ;;
    esac
done
