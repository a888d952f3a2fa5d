{
  "targets": [
    {
      "target_name": "sigaction",
      "sources": [
        "native/coexist/chaining.cc",
        "native/coexist/copies.cc",
        "native/coexist/dispositions.cc",
        "native/coexist/host.cc",
        "native/coexist/libuv_anchor.cc",
        "native/coexist/listeners.cc",
        "native/core/actions.cc",
        "native/core/blocking.cc",
        "native/core/commit.cc",
        "native/core/deadline.cc",
        "native/core/default_action.cc",
        "native/core/exit_by_signal.cc",
        "native/core/handler.cc",
        "native/core/helper_thread.cc",
        "native/core/keeper.cc",
        "native/core/kernel_mask.cc",
        "native/core/notice.cc",
        "native/core/platform.cc",
        "native/core/platform_linux.cc",
        "native/core/platform_macos.cc",
        "native/core/realtime_order.cc",
        "native/core/receivers.cc",
        "native/core/send.cc",
        "native/core/state.cc",
        "native/core/threads.cc",
        "native/core/timers.cc",
        "native/core/turn.cc",
        "native/node/addon.cc",
        "native/node/event_loop.cc"
      ],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_DISABLE_CPP_EXCEPTIONS"],
      "cflags_cc": ["-std=c++17", "-fvisibility=hidden", "-Wall", "-Wextra"],
      "ldflags": ["-Wl,-z,nodelete", "-Wl,-z,lazy"],
      "conditions": [["OS=='linux'", { "libraries": ["-ldl"] }]],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      }
    }
  ]
}
