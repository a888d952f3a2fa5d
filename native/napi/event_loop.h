// Connects one thread's self-pipe to its libuv loop.
#pragma once

#include <node_api.h>

#include "state/state.h"

namespace sig::node {

class LoopWatcher;

// Calls `callback(needsMaintenance)` on the event loop after each wake-up, until the environment
// ends. The watcher keeps nothing alive at first. Null if libuv refused.
LoopWatcher* watchLoopPipe(napi_env env, Thread& thread, napi_value callback);

void setKeepsAlive(LoopWatcher& watcher, bool keepsAlive);

}  // namespace sig::node
