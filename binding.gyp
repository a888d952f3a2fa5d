{
  "targets": [
    {
      "target_name": "sigaction",
      "sources": [
        "native/calls/actions.cc",
        "native/calls/blocking.cc",
        "native/calls/commit.cc",
        "native/calls/giving_way.cc",
        "native/calls/listeners.cc",
        "native/calls/loops.cc",
        "native/calls/receivers.cc",
        "native/calls/sections.cc",
        "native/calls/send.cc",
        "native/calls/threads.cc",
        "native/calls/timers.cc",
        "native/coexist/chaining.cc",
        "native/coexist/copies.cc",
        "native/coexist/dispositions.cc",
        "native/coexist/host.cc",
        "native/coexist/idle.cc",
        "native/coexist/libuv_anchor.cc",
        "native/coexist/listeners.cc",
        "native/delivery/keeper.cc",
        "native/delivery/lock.cc",
        "native/delivery/routes.cc",
        "native/delivery/rule.cc",
        "native/handler/death.cc",
        "native/handler/handler.cc",
        "native/node/addon.cc",
        "native/node/event_loop.cc",
        "native/node/queued_signals.cc",
        "native/os/helper_thread.cc",
        "native/os/kernel_mask.cc",
        "native/os/platform.cc",
        "native/os/platform_linux.cc",
        "native/os/platform_macos.cc",
        "native/os/realtime_order.cc",
        "native/state/actions.cc",
        "native/state/alarm.cc",
        "native/state/blocks.cc",
        "native/state/receivers.cc",
        "native/state/routes.cc",
        "native/state/state.cc",
        "native/stop/exit_by_signal.cc",
        "native/stop/force.cc",
        "native/stop/notice.cc",
        "native/stop/stages.cc",
        "native/stop/starvation.cc"
      ],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_DISABLE_CPP_EXCEPTIONS"],
      "cflags_cc": ["-std=c++17", "-fvisibility=hidden", "-Wall", "-Wextra"],
      "ldflags": ["-Wl,-z,nodelete", "-Wl,-z,now"],
      "conditions": [["OS=='linux'", { "libraries": ["-ldl"] }]],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      }
    },
    {
      "target_name": "beacon",
      "sources": ["native/coexist/beacon.c"],
      "cflags": ["-Wall", "-Wextra"],
      "xcode_settings": { "MACOSX_DEPLOYMENT_TARGET": "11.0" }
    }
  ]
}
