#!/bin/sh
# Runs a Criterion program, lists the skipped tests with their reasons, and ends with the counts.
# Usage: test.sh PROGRAM [OPTIONS]
set -u

report=$(mktemp) || exit
trap 'rm -f "$report"' EXIT

# Tests run side by side, so idle threads must sleep rather than spin.
export OMP_WAIT_POLICY=passive
# A leak is found after its test has passed, and Criterion then notices only a signal.
export ASAN_OPTIONS="abort_on_error=1:${ASAN_OPTIONS:-}"
export LSAN_OPTIONS="suppressions=$PWD/tests/leaks.supp:print_suppressions=0:${LSAN_OPTIONS:-}"
export UBSAN_OPTIONS="abort_on_error=1:print_stacktrace=1:${UBSAN_OPTIONS:-}"

# Tests that call make must not inherit the jobs and settings of the make above them.
env -u MAKEFLAGS -u MAKELEVEL "$@" --tap="$report"
status=$?

awk -v status="$status" '
    /^ok .*# SKIP test was skipped$/ { next } # left out by a filter
    /^ok .*# SKIP/ {
        reason = $0
        sub(/.*# SKIP */, "", reason)
        print "skipped " $3 ": " reason
        skipped++
        next
    }
    /^ok / { passed++ }
    /^not ok / { print "FAILED " $4; failed++ }
    END {
        if (status != 0 && !failed)
            print "The run failed outside the tests, or as one of them ended: see above."
        printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped
        exit status != 0 || passed + failed + skipped == 0
    }' "$report"
