#!/bin/sh
# Installs in a scratch folder, uses the program and the library as a user would, and uninstalls.
# Run by `make test-install`, which sets MAKE, CC and CXX.
set -eu

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
prefix=/opt/vecmr
root=$scratch/stage$prefix
export PKG_CONFIG_PATH="$root/lib/pkgconfig" PKG_CONFIG_SYSROOT_DIR="$scratch/stage"

holds() {
    fact=$1
    shift
    if ! "$@"; then
        echo "FAILED: $fact" >&2
        exit 1
    fi
    echo "ok: $fact"
}

stage() {
    $MAKE "$1" DESTDIR="$scratch/stage" PREFIX=$prefix LIBDIR=$prefix/lib >/dev/null
}

demo_runs() (
    cd "$scratch" &&
        "$root/bin/vecmr" run "$root/share/vecmr/configs/demo.cfg" -o demo --quiet >/dev/null &&
        [ -s demo/overview.png ]
)

exports_are_the_header() {
    declared=$(cat "$root"/include/vecmr/*.h | grep -v '^typedef' | grep -o 'vecmr_[a-z_]*(' |
        tr -d '(' | sort)
    exported=$(nm -D --defined-only "$root/lib/libvecmr.so" |
        awk '$2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort)
    [ -n "$declared" ] && [ "$declared" = "$exported" ]
}

# shellcheck disable=SC2046 # pkg-config gives several words
build() {
    "$@" -Wall -Wextra -Wpedantic -Werror $(pkg-config --cflags --libs vecmr) -lm \
        -Wl,-rpath,"$root/lib" -o "$scratch/program"
}

# shellcheck disable=SC2086 # a compiler may be several words
versions_agree_in_cxx() {
    printf '#include <cstdio>\n#include <vecmr/vecmr.h>\nint main() { puts(vecmr_version()); }\n' \
        >"$scratch/version.cpp" && build $CXX -std=c++11 "$scratch/version.cpp" &&
        [ "$("$scratch/program")" = "$(pkg-config --modversion vecmr)" ]
}

# shellcheck disable=SC2086
example_finds_the_phantom() {
    build $CC -std=c99 "$root/share/vecmr/examples/own_solver.c" &&
        "$scratch/program" "$root/share/vecmr/configs/demo.cfg" \
            'image.matrix=[32,32]' 'sequence.matrix=[40,40]' |
        awk '{ print; good = $NF ~ /^[0-9]/ && $NF + 0 < 0.01 } END { exit !good }'
}

stage install
holds "the demo runs outside the checkout" demo_runs
holds "the library exports what the header declares, and no more" exports_are_the_header
holds "C++ links with it, and finds the version that pkg-config gives" versions_agree_in_cxx
holds "the example builds, and comes within 1 % of the phantom" example_finds_the_phantom
holds "the man page has the commands" grep -qx '.SS simulate' "$root/share/man/man1/vecmr.1"
stage uninstall
holds "uninstalling leaves nothing" [ -z "$(find "$root" -mindepth 1 ! -type d -o -path "$root/*vecmr*")" ]
