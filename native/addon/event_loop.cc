// Connects one thread's self-pipe to its libuv loop.
#include <utility>

#include "coexist/idle.h"
#include "coexist/libuv.h"
#include "delivery/lock.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"

namespace sig {

// N-API calls fail here only while the environment is being torn down, and then there is nothing
// left to do; so most results are not looked at.
class LoopWatcher {
 public:
  LoopWatcher(napi_env env, Thread& thread) : env_(env), thread_(thread) { poll_.data = this; }

  bool start(napi_value callback) {
    uv_loop_t* loop = nullptr;
    if (napi_get_uv_event_loop(env_, &loop) != napi_ok) return false;
    if (uv_poll_init(loop, &poll_, thread_.loopPipe.descriptor()) != 0) return false;

    napi_create_reference(env_, callback, 1, &callback_);
    // A handle left open would abort the process when a worker ends.
    napi_add_async_cleanup_hook(env_, onCleanup, this, &cleanup_);
    uv_poll_start(&poll_, UV_READABLE, onReadable);
    uv_unref(handle());
    return true;
  }

  uv_handle_t* handle() { return reinterpret_cast<uv_handle_t*>(&poll_); }

 private:
  static void onReadable(uv_poll_t* poll, int /*status*/, int /*events*/) {
    auto& self = *static_cast<LoopWatcher*>(poll->data);
    // The pipe stays readable until a turn brings nothing new, which spares a run of signals two
    // system calls each.
    if (self.thread_.loopPipe.isServed()) return self.thread_.loopPipe.finishDrain();
    self.callJavaScript(self.beginWakeUp());
  }

  // True if the thread was woken for more than running callbacks.
  bool beginWakeUp() {
    const Lock lock;
    // The drain must begin after the lock is taken, since taking it delivers and would wake the
    // thread again; and before JavaScript looks for work.
    thread_.loopPipe.beginDrain();
    thread_.rightOfWay.onCheckForWork();
    return std::exchange(thread_.needsMaintenance, false);
  }

  void callJavaScript(bool needsMaintenance) {
    napi_handle_scope scope = nullptr;
    if (napi_open_handle_scope(env_, &scope) != napi_ok) return;
    napi_value callback = nullptr;
    napi_get_reference_value(env_, callback_, &callback);
    napi_value argument = nullptr;
    napi_get_boolean(env_, needsMaintenance, &argument);
    // The call has no async context, since the only one at hand is that of whoever loaded the
    // package.
    if (napi_make_callback(env_, nullptr, callback, callback, 1, &argument, nullptr) ==
        napi_pending_exception) {
      napi_value error = nullptr;
      napi_get_and_clear_last_exception(env_, &error);
      napi_fatal_exception(env_, error);
    }
    napi_close_handle_scope(env_, scope);
  }

  static void onCleanup(napi_async_cleanup_hook_handle /*hook*/, void* watcher) {
    auto& self = *static_cast<LoopWatcher*>(watcher);
    napi_delete_reference(self.env_, self.callback_);
    uv_close(self.handle(), [](uv_handle_t* closed) {
      const std::unique_ptr<LoopWatcher> owned(static_cast<LoopWatcher*>(closed->data));
      napi_remove_async_cleanup_hook(owned->cleanup_);
    });
  }

  napi_env env_;
  Thread& thread_;
  uv_poll_t poll_{};
  napi_ref callback_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
};

namespace {

// Calls `callback(needsMaintenance)` on the event loop after each wake-up, until the environment
// ends. The watcher keeps nothing alive at first. False if libuv refused.
bool watchEventLoop(Client& client, napi_value callback) {
  if (client.watcher != nullptr) return true;
  auto watcher = std::make_unique<LoopWatcher>(client.env, *client.thread);
  if (watcher->start(callback)) client.watcher = watcher.release();
  return client.watcher != nullptr;
}

void keepAlive(Client& client, bool keepsAlive) {
  if (client.watcher != nullptr) (keepsAlive ? uv_ref : uv_unref)(client.watcher->handle());
}

// Empties the pipe and returns whether a wake-up was waiting, for a runtime whose event loop cannot
// watch the pipe.
bool takeWakeUp(Thread& thread) { return thread.loopPipe.drain(); }

void reportUncaught(Client& client, napi_value error) { napi_fatal_exception(client.env, error); }

void requestMaintenance(Thread& thread) {
  const Lock lock;
  wakeForMaintenance(thread);
}

// Uninstalls the handler from signals that nobody has used for a while.
void sweep() {
  const Lock lock;
  restoreKernelMask(state.used());
  coexist::sweep();
}

}  // namespace

void addEventLoopCalls(Table& table) {
  table.add<watchEventLoop>("watchEventLoop");
  table.add<keepAlive>("keepAlive");
  table.add<takeWakeUp>("takeWakeUp");
  table.add<reportUncaught>("reportUncaught");
  table.add<requestMaintenance>("requestMaintenance");
  table.add<sweep>("sweep");
}

}  // namespace sig
