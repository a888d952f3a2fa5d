#include "loop/terminal/typing.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "delivery/lock.h"
#include "loop/processes/warden.h"
#include "os/echo.h"
#include "os/notice.h"
#include "os/processes.h"

namespace sig::job {
namespace {

constexpr Nanoseconds kInterval = 20 * kMillisecond;

auto& starting = *new std::set<const Thread*>;  // in a call that starts a reader, or waits for one
auto& readers = *new std::vector<pid_t>;
int terminal = -1;
pid_t hiddenFor = 0;  // the child for which the echo is off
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

// The shielded child in whose session a process reads, or 0. The job itself and its other children
// share the job's session.
pid_t findReadingChild() {
  if (!platform::canSeeProcesses()) return 0;
  for (const pid_t id : platform::allProcesses()) {
    const pid_t session = getsid(id);
    const auto leader = session == getsid(0) ? std::nullopt : platform::findProcess(session);
    if (leader && leader->parent == getpid() && platform::mayBeReadingDevice(id)) return session;
  }
  return 0;
}

void hideIfReading() {
  const pid_t child = isEchoOn(terminal) && isSomeoneReading() ? findReadingChild() : 0;
  if (child == 0 || !turnEchoOff(terminal)) return;
  hiddenFor = child;
  warden::tell({warden::News::EchoOff});  // which turns it on if the job is killed
  if (prepareNotices() != 0) return;
  postNotice(
      "\nsigaction: a child is reading the terminal, and may want a password, so what you type is "
      "hidden. Start such a child inside loop.interactive.\n");
}

void check() {
  readers.erase(std::remove_if(readers.begin(), readers.end(), hasEnded), readers.end());
  const bool hasReader = !starting.empty() || !readers.empty();

  // In the background the terminal is somebody else's.
  const AllMasked masked;
  const pid_t foreground = tcgetpgrp(terminal);
  if (foreground == getpgrp()) {
    if (hiddenFor != 0 && hasEnded(hiddenFor) && turnEchoOn(terminal)) {
      hiddenFor = 0;
      warden::tell({warden::News::EchoOn});
    }
    if (hasReader) hideIfReading();
  }

  if (foreground > 0 && (hasReader || hiddenFor != 0)) return nextCheck.set(kInterval, check);
  nextCheck.cancel();
  close(std::exchange(terminal, -1));
}

void forgetCallOf(Thread& thread) { starting.erase(&thread); }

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
  check();
}

void forgetEndedReaders() {
  const Lock lock(Lock::For::Reading);
  if (terminal >= 0) check();
}

}  // namespace sig::job
