#!/usr/bin/env bash
# Compiles the hand-written C for Windows and for ARM, with every warning an error. It runs none.
# Needs Debian's gcc-mingw-w64-x86-64 and clang.
set -euo pipefail
cd "$(dirname "$0")/.."
flags=(-std=c11 -O3 -Wall -Wextra -Wpedantic -Werror -c -o /dev/null)
headers=(-isystem /usr/x86_64-w64-mingw32/include)
each() { for file in ext/*/*.c; do "$@" "${flags[@]}" "$file"; done; }
each x86_64-w64-mingw32-gcc
echo "ok: Windows x64, GCC (portable path)"
each clang --target=x86_64-w64-mingw32 "${headers[@]}"
echo "ok: Windows x64, Clang (every path)"
each clang --target=aarch64-w64-mingw32 "${headers[@]}"
echo "ok: Windows ARM64, Clang (portable path)"
# Microsoft's headers are not here. MinGW's stand in, but after Clang's own <intrin.h>.
each clang --target=x86_64-pc-windows-msvc -ffreestanding -fgnuc-version=4.2.1 -idirafter "${headers[1]}"
echo "ok: Windows x64, as clang-cl (every path)"
