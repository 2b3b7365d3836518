#!/bin/sh
# Writes the man page from the program's own help, so that the two cannot differ.
# Usage: man_page.sh PROGRAM PREFIX
set -eu

program=$1
version=$("$program" --version)
help=$("$program" --help)

# Help text as roff. Indented lines keep their layout, but for those that describe an option.
to_roff() {
    sed -E -e 's/\\/\\e/g' -e "s/^([.'])/\\\\\&\\1/" -e '/^Options:$/d' -e 's/^$/.PP/' \
        -e 's/^Usage: (.*)/.B \1/' \
        -e 's/^ +((-[a-z], )?--[a-z-]+( [A-Z][A-Z,=]*)?) +/.TP\n.B \1\n/' \
        -e 's/^  .*/.nf\n&\n.fi/' -e 's/-/\\-/g' |
        awk '$0 == ".PP" { held = 1; next } held && $0 != ".TP" { print ".PP" } { held = 0; print }'
}

cat <<EOF
.\" -*- coding: UTF-8 -*-
.TH VECMR 1 "" "$version"
.SH NAME
vecmr \- MRI simulation and reconstruction in full vector fields
.SH SYNOPSIS
.B vecmr
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
EOF
printf '%s\n' "$help" | head -n 1 | to_roff

echo ".SH COMMANDS"
for command in $(printf '%s\n' "$help" | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
    text=$("$program" "$command" --help)
    echo ".SS $command"
    printf '%s\n' "$text" | to_roff
done

cat <<EOF
.SH EXIT STATUS
$(printf '%s\n' "$help" | sed -n 's/^Exit status: //p')
.SH EXAMPLE
vecmr run $2/share/vecmr/configs/demo.cfg \-o demo
.SH FILES
.TP
.I $2/share/vecmr/
Configs, phantoms and examples.
.TP
.I $2/share/doc/vecmr/
The manual, with the reference of config keys.
EOF
