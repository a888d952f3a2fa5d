#include "os/notice.h"

#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <condition_variable>
#include <mutex>
#include <string_view>

#include "os/helper_thread.h"
#include "os/platform.h"
#include "os/waiting.h"

namespace sig {
namespace {

struct Outbox {
  std::mutex mutex;
  std::condition_variable filled;
  std::string text;
};

Outbox& outbox = *new Outbox;  // the writer outlives the destructors

bool started = false;

// How many bytes have been posted, and how many the writer is done with.
std::atomic<std::uint64_t> requested{0};
std::atomic<std::uint64_t> written{0};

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
    const ssize_t size = platform::writeQuietly(STDERR_FILENO, text.data(), text.size());
    if (size > 0) {
      text.remove_prefix(static_cast<size_t>(size));
    } else if (size == 0 || errno != EAGAIN || !stderrAccepts(-1)) {
      return;  // nobody is left to read it
    }
  }
}

void step() {
  std::string text;
  {
    std::unique_lock guard(outbox.mutex);
    outbox.filled.wait(guard, [] { return !outbox.text.empty(); });
    text.swap(outbox.text);
  }
  writeToStderr(text);
  written.fetch_add(text.size());
}

}  // namespace

int prepareNotices() {
  const int error = started ? 0 : startHelperThread(step);
  started = error == 0;
  return error;
}

void postNotice(std::string text) {
  const std::lock_guard guard(outbox.mutex);
  requested.fetch_add(text.size());
  outbox.text = std::move(outbox.text) + std::move(text);
  outbox.filled.notify_one();
}

std::uint64_t unwrittenNotices() {
  const std::uint64_t done = written.load();
  return requested.load() - done;
}

void flushNotices() { flushNoticesUntil(now() + 250 * kMillisecond); }

void flushNoticesUntil(Nanoseconds giveUpAt) {
  const std::uint64_t wanted = requested.load();
  while (written.load() < wanted && now() < giveUpAt && stderrAccepts(0)) nap(100'000);
}

}  // namespace sig
