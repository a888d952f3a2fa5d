{
  "target_defaults": { "cflags": ["-Wall", "-Wextra"] },
  "targets": [
    { "target_name": "foreign", "sources": ["foreign.c"] },
    { "target_name": "oracle", "type": "executable", "sources": ["oracle.c"] }
  ]
}
