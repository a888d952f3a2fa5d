// What keeps a thread's event loop alive, as libuv knows it. Node's own lists leave things out.
// Both counts are 0 where there is no libuv.
#include <unistd.h>

#include "coexist/libuv.h"
#include "napi/bind.h"

namespace sig {
namespace {

uv_loop_t* eventLoopOf(const Client& client) {
  uv_loop_t* loop = nullptr;
  const bool found =
      client.watcher != nullptr && napi_get_uv_event_loop(client.env, &loop) == napi_ok;
  return found ? loop : nullptr;
}

// How many requests are under way, those in the thread pool included.
int countRequests(Client& client) {
  const uv_loop_t* loop = eventLoopOf(client);
  return loop == nullptr ? 0 : static_cast<int>(loop->active_reqs.count);
}

struct Census {
  int channel;
  bool countsStdio;
  int handles = 0;
};

void countHandle(uv_handle_t* handle, void* data) {
  auto& census = *static_cast<Census*>(data);
  if (uv_is_active(handle) == 0 || uv_has_ref(handle) == 0) return;
  if (handle->type == UV_IDLE) return;  // Node's own for `setImmediate`, still on in the callback
  // libuv opens a terminal anew, so its descriptor need not be one of the first three.
  uv_os_fd_t descriptor = -1;
  const bool isStdio =
      handle->type == UV_TTY || (uv_fileno(handle, &descriptor) == 0 &&
                                 (descriptor <= STDERR_FILENO || descriptor == census.channel));
  if (!isStdio || census.countsStdio) ++census.handles;
}

// How many handles keep the event loop alive. The descriptor `channel` counts as stdio.
int countHandles(Client& client, int channel, bool countsStdio) {
  Census census{channel, countsStdio};
  if (uv_loop_t* loop = eventLoopOf(client)) uv_walk(loop, countHandle, &census);
  return census.handles;
}

}  // namespace

void addOpenWorkCalls(Table& table) {
  table.add<countRequests>("countRequests");
  table.add<countHandles>("countHandles");
}

}  // namespace sig
