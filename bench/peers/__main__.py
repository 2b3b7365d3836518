"""The benchmarks of `make bench-peers`, which docs/performance.md describes."""

from measure import main

from peers import mrzero, nufft

main("peers.json", [nufft.transforms, mrzero.isochromats, mrzero.phase_graph])
