// libuv may have queued a signal for `process.on` listeners just before a section began, and would
// call them inside it. So Node's own watchers are restarted with a callback that asks the core
// first.
#include "coexist/host.h"
#include "coexist/libuv.h"
#include "coexist/listeners.h"
#include "delivery/lock.h"
#include "napi/bind.h"

namespace sig {
namespace {

uv_signal_cb nodeCallback = nullptr;  // all of Node's watchers have the same

// libuv is about to call the listeners. True if it must not: the core has taken the signal over.
bool withholdFromListeners(int signo) {
  const Lock lock;
  const SignalSet withheld = coexist::keptFromListeners() | state.loops.muting.any();
  if (!has(coexist::listenedOnMain() & withheld, signo)) return false;
  coexist::queueForListeners(signo);
  return true;
}

void onQueued(uv_signal_t* watcher, int signo) {
  if (!withholdFromListeners(signo)) nodeCallback(watcher, signo);
}

void screen(uv_handle_t* handle, void* /*argument*/) {
  if (handle->type != UV_SIGNAL) return;
  auto* watcher = reinterpret_cast<uv_signal_t*>(handle);
  // SIGCHLD is never kept from libuv. A watcher that is stopped has no signal number.
  if (watcher->signum == 0 || watcher->signum == SIGCHLD) return;
  if (nodeCallback == nullptr &&
      coexist::isInRuntime(reinterpret_cast<void*>(watcher->signal_cb))) {
    nodeCallback = watcher->signal_cb;
  }
  // Starting a watcher on the signal that it already watches changes its callback and nothing else.
  if (watcher->signal_cb == nodeCallback) uv_signal_start(watcher, onQueued, watcher->signum);
}

// Gives Node's signal watchers our callback. Called whenever Node may have started a watcher.
void screenWatchers(Client& client) {
  uv_loop_t* loop = nullptr;
  if (client.watcher == nullptr || !platform::onMainThread()) return;
  if (napi_get_uv_event_loop(client.env, &loop) == napi_ok) uv_walk(loop, screen, nullptr);
}

}  // namespace

void addQueuedSignalCalls(Table& table) { table.add<screenWatchers>("screenWatchers"); }

}  // namespace sig
