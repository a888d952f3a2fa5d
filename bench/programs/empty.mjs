// What bench/load.mjs compares with.
