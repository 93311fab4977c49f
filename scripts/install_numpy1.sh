#!/bin/sh
# ARRUS needs NumPy 1, so the us4us bridge is tested under it. Without it, those tests skip.
set -eu
folder="$("$1" -c 'import sys; print(sys.prefix)')/numpy1"
[ -d "$folder/numpy" ] ||
    "$1" -m pip install --quiet --no-warn-conflicts --only-binary :all: --target "$folder" numpy==1.26.4 ||
    echo "NumPy 1 has no wheel for this Python." >&2
