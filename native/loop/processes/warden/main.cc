// The warden: a small program that does for shielded children what the terminal and the kernel no
// longer do. It stops and continues them with the job, tells them of a new window size, and ends
// them when the job has ended, also by SIGKILL or a crash.
//
// loop/processes/warden.cc starts it with every signal masked. Its stdin is the pipe from the job,
// its stdout is the job's terminal if there is one, and its stderr is the job's.
#include <dirent.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "loop/processes/warden/wards.h"
#include "os/echo.h"
#include "os/waiting.h"

namespace sig::warden {
namespace {

constexpr Nanoseconds kTick = 50 * kMillisecond;
constexpr Nanoseconds kQuickTick = 5 * kMillisecond;  // while a call's child is looked for
constexpr int kSecondsToCleanUp = 5;

// An addon may have opened a file, and locked it, without close-on-exec.
void closeInherited() {
  DIR* const folder = opendir("/dev/fd");
  if (folder == nullptr) return;
  while (const dirent* entry = readdir(folder)) {
    const auto descriptor = static_cast<int>(std::strtol(entry->d_name, nullptr, 10));
    if (descriptor > STDERR_FILENO && descriptor != dirfd(folder)) close(descriptor);
  }
  closedir(folder);
}

// Under a limit on processes, the warden must not take the last process that is allowed, which the
// job's child needs.
bool hasRoomForChild() {
  const pid_t trial = fork();
  if (trial == 0) _exit(0);
  if (trial > 0) waitpid(trial, nullptr, 0);
  return trial > 0;
}

std::pair<int, int> windowSize() {
  winsize size{};
  ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);  // with no terminal it stays 0 by 0
  return {size.ws_row, size.ws_col};
}

bool isReady(int descriptor, short events, int timeoutMs) {
  pollfd watched{descriptor, events, 0};
  return poll(&watched, 1, timeoutMs) > 0;
}

class Warden {
 public:
  explicit Warden(pid_t job) : job_(job), wards_(job) {}

  // Looks after the wards until the job has ended, or is exiting and leaves nothing to end.
  void watch() {
    for (;;) {
      const auto untilTickMs = static_cast<int>((nextTick_ - now()) / kMillisecond);
      if (!isReady(STDIN_FILENO, POLLIN, wards_.empty() ? -1 : std::max(untilTickMs, 0))) {
        tick();
        continue;
      }
      Message message;
      if (read(STDIN_FILENO, &message, sizeof message) != sizeof message || !hear(message)) return;
    }
  }

  void endAll() {
    if (isEchoOff_) turnEchoOn(STDOUT_FILENO);
    close(STDOUT_FILENO);
    if (!wards_.signalAll(SIGTERM)) return;
    const Nanoseconds giveUpAt = now() + kMillisecond * 1000 * kSecondsToCleanUp;
    for (int signo = SIGCONT; now() < giveUpAt; signo = 0) {
      if (!wards_.signalAll(signo)) return;
      nap(20 * kMillisecond);
    }
    if (!wards_.signalAll(SIGKILL) || !isReady(STDERR_FILENO, POLLOUT, 0)) return;
    std::fprintf(stderr,
                 "sigaction: killed the children of process %d that were still running %d s after "
                 "it had ended.\n",
                 job_, kSecondsToCleanUp);
  }

 private:
  // False if the warden's work is done.
  bool hear(const Message& message) {
    const News news = message.news;
    const bool exits = news == News::ExitingWithZero || news == News::ExitingWithFailure ||
                       news == News::ExitingInterrupted;
    if (news == News::EchoOff || news == News::EchoOn) isEchoOff_ = news == News::EchoOff;
    if (exits) suspend(false);  // before a child that is to live on is forgotten
    if (news == News::StartingShielded || news == News::StartingDetached) {
      nextTick_ = wards_.empty() ? now() + kQuickTick : std::min(nextTick_, now() + kQuickTick);
    }
    wards_.hear(message);
    hasNewWard_ = true;
    return !exits || wards_.signalAll(0);
  }

  void tick() {
    wards_.forgetEnded();
    const bool isLooking = wards_.findUnnamed();
    nextTick_ = now() + (isLooking ? kQuickTick : kTick);
    hasNewWard_ |= isLooking;

    const auto job = canSee_ ? platform::findProcess(job_) : std::nullopt;
    suspend(job && job->stopped);
    const auto size = windowSize();
    if (std::exchange(size_, size) != size) wards_.signalAll(SIGWINCH);
  }

  // Stops or continues the wards with the job. It sends STOP, since the kernel drops TSTP for a
  // process group with a session of its own.
  void suspend(bool stopped) {
    const bool hasNewWard = std::exchange(hasNewWard_, false);
    if (std::exchange(suspended_, stopped) != stopped || (stopped && hasNewWard)) {
      wards_.signalAll(stopped ? SIGSTOP : SIGCONT);
      // Not every shell restores the echo. The job turns it off again when it goes on.
      if (stopped && isEchoOff_) turnEchoOn(STDOUT_FILENO);
    }
  }

  const pid_t job_;
  const bool canSee_ = platform::canSeeProcesses();
  Wards wards_;
  Nanoseconds nextTick_ = 0;
  std::pair<int, int> size_ = windowSize();
  bool suspended_ = false;
  bool isEchoOff_ = false;
  bool hasNewWard_ = false;  // a ward may have come since `suspend` last ran
};

}  // namespace
}  // namespace sig::warden

int main(int count, char** arguments) {
  const long job = count == 2 ? std::strtol(arguments[1], nullptr, 10) : 0;
  if (job <= 0) {
    std::fputs("This program is part of the sigaction package, which starts it.\n", stderr);
    return 2;
  }
  if (!sig::warden::hasRoomForChild()) return 1;
  // The warden takes a session of its own. A SIGKILL for the job's process group must miss it, and
  // so must the signals from the warden of a job around this one.
  setsid();
#ifdef __linux__
  prctl(PR_SET_NAME, "sigaction");  // or `pkill node` would match its file's name
#endif
  [[maybe_unused]] const int moved = chdir("/");  // only so that a disk can be unmounted
  sig::warden::closeInherited();

  sig::warden::Warden warden(static_cast<pid_t>(job));
  warden.watch();
  warden.endAll();
  return 0;
}
