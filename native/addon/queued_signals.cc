#include "addon/queued_signals.h"

#include "addon/listeners.h"
#include "coexist/host.h"
#include "coexist/libuv.h"

namespace sig::node {
namespace {

uv_signal_cb nodeCallback = nullptr;  // all of Node's watchers have the same

void onQueued(uv_signal_t* watcher, int signo) {
  if (!withholdFromListeners(signo)) nodeCallback(watcher, signo);
}

void screen(uv_handle_t* handle, void* /*argument*/) {
  if (handle->type != UV_SIGNAL) return;
  auto* watcher = reinterpret_cast<uv_signal_t*>(handle);
  // libuv never waits for SIGCHLD. A watcher that is stopped has no number.
  if (watcher->signum == 0 || watcher->signum == SIGCHLD) return;
  if (nodeCallback == nullptr &&
      coexist::isInRuntime(reinterpret_cast<void*>(watcher->signal_cb))) {
    nodeCallback = watcher->signal_cb;
  }
  // For the signal that it has already, this changes the callback and nothing else.
  if (watcher->signal_cb == nodeCallback) uv_signal_start(watcher, onQueued, watcher->signum);
}

}  // namespace

void screenNodeWatchers(napi_env env) {
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) == napi_ok) uv_walk(loop, screen, nullptr);
}

}  // namespace sig::node
