{
  "variables": { "native%": "." },
  "target_defaults": {
    "cflags": ["-Wall", "-Wextra"],
    "ldflags": ["-Wl,-z,nodelete", "-Wl,-z,now", "-Wl,--version-script=../<(native)/exports.map"],
    "xcode_settings": {
      "MACOSX_DEPLOYMENT_TARGET": "11.0",
      "OTHER_LDFLAGS": ["-Wl,-headerpad,0x1000"]
    }
  },
  "targets": [
    {
      "target_name": "sigaction",
      "sources": ["<!@(node <(native)/sources.cjs)"],
      "include_dirs": ["<(native)", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_DISABLE_CPP_EXCEPTIONS"],
      "cflags_cc": ["-std=c++17", "-fvisibility=hidden"],
      "conditions": [["OS=='linux'", { "libraries": ["-ldl"] }]],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "OTHER_LDFLAGS": [
          "-Wl,-exported_symbol,_napi_register_module_v1",
          "-Wl,-exported_symbol,_node_api_module_get_api_version_v1"
        ]
      }
    },
    {
      "target_name": "beacon",
      "sources": ["coexist/beacon.c"],
      "xcode_settings": {
        "OTHER_LDFLAGS": ["-Wl,-exported_symbol,_sigaction_*"]
      }
    },
    {
      "target_name": "warden",
      "type": "executable",
      "product_extension": "node",
      "sources": [
        "loop/processes/warden/main.cc",
        "loop/processes/warden/wards.cc",
        "os/processes_linux.cc",
        "os/processes_macos.cc"
      ],
      "include_dirs": ["<(native)"],
      "cflags_cc": ["-std=c++17", "-fvisibility=hidden"],
      "xcode_settings": { "CLANG_CXX_LANGUAGE_STANDARD": "c++17", "OTHER_LDFLAGS": [] }
    }
  ]
}
