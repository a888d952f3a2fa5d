// What bench/load.mjs imports for comparison.
