{
  "target_defaults": { "cflags": ["-Wall", "-Wextra"] },
  "conditions": [
    [
      "OS=='linux'",
      {
        "targets": [
          { "target_name": "deleting_rename", "sources": ["deleting_rename.c"] },
          { "target_name": "late_handler", "sources": ["late_handler.c"] },
          { "target_name": "macos_sender", "sources": ["macos_sender.c"] },
          { "target_name": "no_fork_handlers", "sources": ["no_fork_handlers.c"] },
          { "target_name": "revoked_terminal", "sources": ["revoked_terminal.c"] },
          { "target_name": "small_stack", "sources": ["small_stack.c"] }
        ]
      }
    ]
  ],
  "targets": [
    { "target_name": "foreign", "sources": ["foreign.c"] },
    { "target_name": "headless", "type": "executable", "sources": ["headless.c"] },
    { "target_name": "oracle", "type": "executable", "sources": ["oracle.c"] }
  ]
}
