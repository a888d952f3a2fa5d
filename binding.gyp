{
  "targets": [
    {
      "target_name": "sigaction",
      "sources": ["<!@(node native/sources.cjs)"],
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
