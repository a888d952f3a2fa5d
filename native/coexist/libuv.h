// libuv, for a binary whose symbols are bound as it loads. Bun and Deno lack some of libuv's
// functions, and must still load the addon, so the symbols are weak. Nothing calls these functions
// in Bun or Deno.
#pragma once

#include <uv.h>

#pragma weak uv_backend_fd
#pragma weak uv_close
#pragma weak uv_fileno
#pragma weak uv_has_ref
#pragma weak uv_idle_init
#pragma weak uv_idle_start
#pragma weak uv_is_active
#pragma weak uv_loop_init
#pragma weak uv_poll_init
#pragma weak uv_poll_start
#pragma weak uv_queue_work
#pragma weak uv_ref
#pragma weak uv_run
#pragma weak uv_signal_init
#pragma weak uv_signal_start
#pragma weak uv_signal_stop
#pragma weak uv_tty_reset_mode
#pragma weak uv_unref
#pragma weak uv_walk
