#include "core/notice.h"

#include <poll.h>

#include <string_view>

#include "core/helper_thread.h"
#include "core/state.h"
#include "core/turn.h"

namespace sig {
namespace {

void step();
HelperThread helper(step);

std::atomic<std::uint64_t> requested{0};  // written by the holder of the turn
std::atomic<std::uint64_t> written{0};    // written by the helper

bool stderrAccepts(int timeoutMs) {
  pollfd watched{STDERR_FILENO, POLLOUT, 0};
  int ready = 0;
  do {
    ready = poll(&watched, 1, timeoutMs);
  } while (ready < 0 && errno == EINTR);
  // macOS cannot poll every device, and says POLLNVAL; the write will tell.
  return ready > 0;
}

void writeToStderr(std::string_view text) {
  while (!text.empty()) {
    const ssize_t size = write(STDERR_FILENO, text.data(), text.size());
    if (size > 0) {
      text.remove_prefix(static_cast<size_t>(size));
    } else if (size == 0 || errno != EAGAIN || !stderrAccepts(-1)) {
      return;  // nobody is left to read it
    }
  }
}

void step() {
  helper.sleep(-1);
  std::string text;
  std::uint64_t batch = 0;
  {
    const Turn turn;
    batch = requested.load();
    for (const auto& receiver : state.receivers) {
      if (!receiver->loop.first) continue;
      text += receiver->loop.notice;
      receiver->loop.notice.clear();
    }
  }
  writeToStderr(text);
  written.store(batch);
}

}  // namespace

int prepareNotices() { return helper.start(); }

void requestNotice() {
  requested.fetch_add(1);
  helper.wake();
}

void flushNotices() {
  const std::uint64_t wanted = requested.load();
  const Nanoseconds giveUpAt = now() + 250 * kMillisecond;
  while (written.load() < wanted && now() < giveUpAt && stderrAccepts(0)) {
    const timespec pause{0, 100'000};
    nanosleep(&pause, nullptr);
  }
}

}  // namespace sig
