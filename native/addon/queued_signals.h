// libuv may have queued a signal for `process.on` listeners just before a section began, and would
// call them inside it. So Node's own watchers are restarted with a callback that asks the core
// first.
#pragma once

#include <node_api.h>

namespace sig::node {

// On the main thread, without the lock, whenever Node may have started a watcher.
void screenNodeWatchers(napi_env env);

}  // namespace sig::node
