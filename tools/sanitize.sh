#!/usr/bin/env bash
# Rebuilds the compiled modules in a scratch copy with AddressSanitizer and UBSan, then runs their
# tests and fuzzes the scanner. Needs GCC, and the `test` and `fuzz` extras.
# Usage: tools/sanitize.sh [SECONDS OF FUZZING]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/tree"
git -C "$root" ls-files -z | (cd "$root" && xargs -0 cp --parents -t "$scratch/tree")
if [ -d "$root/../shared" ]; then ln -s "$root/../shared" "$scratch/shared"; fi
cd "$scratch/tree"

sanitize="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
CFLAGS="$sanitize -g -fno-wrapv" LDFLAGS="$sanitize" python setup.py --quiet build_ext --inplace
# The sanitizer hides coverage from the fuzzer, so the corpus is grown without it first.
python tests/fuzz.py "${1:-60}" scanner
export PYTHONPATH="$PWD/src:$PWD/drivers" PYTHONMALLOC=malloc
export LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export ASAN_OPTIONS=detect_leaks=0 # Python never frees its own start-up
python -c 'from tetrafade._native import window_counter as m; assert m.__file__.startswith("'"$PWD"'")'
python -m pytest -q -s tests/{stats,analysis,api/test_calls.py,formats/logs/test_{capture_log,long_logs}.py,air}
python tests/fuzz.py "${1:-60}" scanner
