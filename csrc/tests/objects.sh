#!/bin/sh
# objects.sh imports|globals NM OBJECT...   or   objects.sh neon OBJDUMP OBJECT...
# Prints what is wrong with the core's compiled objects, and fails if anything is.
set -eu
check=$1 tool=$2
shift 2

# Naming what is allowed rules out every allocator, every way to print and every way to exit.
MATH='(a?(sin|cos|tan)|atan2|sincos|exp2?|log(2|10)?|pow|sqrt|hypot|fmod|remainder|floor|ceil'
MATH="$MATH|l?round|l?rint|fmin|fmax|tanh)f?"
ALLOWED="^($MATH|(__)?mem(cpy|move|set)(_chk)?|__popcount.i2|__stack_chk_.*|_GLOBAL_OFFSET_TABLE_)$"
# A multiplication of four floats at once, in either instruction set.
NEON='(fmul|fml[as]|ucvtf|scvtf)\s+v[0-9]+\.4s|v(mul|ml[as]|fm[as])\.f32\s+q[0-9]'

case $check in
imports)
    symbols=$("$tool" "$@")
    wrong=$(echo "$symbols" | awk -v allowed="$ALLOWED" '
        NF == 2 { wanted[$2] } NF == 3 && $2 ~ /[A-Z]/ { own[$3] }
        END { for (name in wanted) if (!(name in own) && name !~ allowed) print "links " name }')
    ;;
globals)
    symbols=$("$tool" "$@")
    wrong=$(echo "$symbols" | awk 'NF == 3 && $2 ~ /[bBCdDgGsS]/ { print "can write to " $3 }')
    ;;
neon)
    wrong=$(for object in "$@"; do
        "$tool" -d "$object" | grep -Eq "$NEON" || echo "no NEON arithmetic in $object"
    done)
    ;;
esac
echo "$wrong"
[ -z "$wrong" ]
