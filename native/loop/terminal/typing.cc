#include "loop/terminal/typing.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "delivery/lock.h"
#include "loop/processes/warden.h"
#include "loop/terminal/raw_mode.h"
#include "os/echo.h"
#include "os/notice.h"

namespace sig::job {
namespace {

constexpr Nanoseconds kInterval = 20 * kMillisecond;

auto& starting = *new std::set<const Thread*>;  // in a call that starts a reader, or waits for one
auto& readers = *new std::vector<pid_t>;
int terminal = -1;
bool isHidden = false;
bool isReaderGone = false;  // a reader has ended since somebody was last seen to read
Timer& nextCheck = *new Timer;

// On Linux, reading no bytes without blocking fails while another process is blocked in a read of
// the terminal, and takes no input. A prompt in Node waits in epoll, and so does not count.
bool isSomeoneReading() {
  char none = 0;
  return read(terminal, &none, 0) < 0 && errno == EAGAIN;
}

bool hasEnded(pid_t child) {
  siginfo_t end{};
  return waitid(P_PID, child, &end, WEXITED | WNOHANG | WNOWAIT) != 0 || end.si_pid != 0;
}

void check() {
  const auto ended = std::remove_if(readers.begin(), readers.end(), hasEnded);
  isReaderGone |= ended != readers.end();
  readers.erase(ended, readers.end());
  const bool hasReader = !starting.empty() || !readers.empty();

  // In the background, and under `loop.interactive`, whoever reads is no shielded child.
  const AllMasked masked;
  const pid_t foreground = tcgetpgrp(terminal);
  if (foreground == getpgrp() && hasReader && !isLentOut() && isSomeoneReading()) {
    isReaderGone = false;
    if (turnEchoOff(terminal)) {
      isHidden = true;
      warden::tell({warden::News::EchoOff});  // which turns it on if the job is killed
      if (prepareNotices() == 0) {
        postNotice(
            "\nsigaction: a child is reading the terminal, and may want a password, so what you "
            "type is hidden. Start such a child inside loop.interactive.\n");
      }
    }
  } else if (foreground == getpgrp() && isHidden && isReaderGone && turnEchoOn(terminal)) {
    isHidden = false;
    warden::tell({warden::News::EchoOn});
  }

  if (foreground > 0 && (hasReader || isHidden)) return nextCheck.set(kInterval, check);
  nextCheck.cancel();
  close(std::exchange(terminal, -1));
}

void forgetCallOf(Thread& thread) { isReaderGone |= starting.erase(&thread) != 0; }

}  // namespace

void beginReader(Thread& thread) {
  const Lock lock;
  if (terminal < 0) terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (terminal < 0) return;
  starting.insert(&thread);
  thread.atLeaving.insert(forgetCallOf);
  if (!nextCheck.isSet()) nextCheck.set(kInterval, check);
}

void nameReader(Thread& thread, pid_t child) {
  const Lock lock;
  if (starting.erase(&thread) == 0 || terminal < 0) return;
  if (child > 0) readers.push_back(child);
  isReaderGone |= child <= 0;
  check();
}

void forgetEndedReaders() {
  const Lock lock(Lock::For::Reading);
  if (terminal >= 0) check();
}

}  // namespace sig::job
