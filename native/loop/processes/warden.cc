#include "loop/processes/warden.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstring>
#include <mutex>

#include "delivery/lock.h"
#include "loop/loop.h"
#include "os/platform.h"
#include "os/waiting.h"

extern "C" char** environ;  // NOLINT(readability-redundant-declaration): no header of macOS has it

namespace sig::warden {
namespace {

// How long the job waits for a warden that is starting or ending. Only a warden that has been
// stopped takes this long.
constexpr Nanoseconds kPatience = 1000 * kMillisecond;

std::mutex& starting = *new std::mutex;
pid_t job = 0;
// The reading end stays open here too, so that no write can raise SIGPIPE, and a new warden can
// take over the same pipe.
std::array<int, 2> ends{-1, -1};
std::atomic<pid_t> warden{0};

// Reaps a warden that has ended, so that it leaves no zombie.
bool isRunning() {
  const pid_t id = warden.load();
  if (id != 0 && waitpid(id, nullptr, WNOHANG) != 0) warden.store(0);
  return warden.load() != 0;
}

// Waits, for `patience` at most, until the warden has dealt with all that it was told, or has
// ended.
void letCatchUp(Nanoseconds patience) {
  tell({});
  const Nanoseconds giveUpAt = now() + patience;
  for (int unread = 0; isRunning() && now() < giveUpAt; nap(50'000)) {
    if (ioctl(ends[0], FIONREAD, &unread) != 0 || unread == 0) return;
  }
}

std::string findProgram() {
  Dl_info addon{};
  const std::string path = dladdr(&job, &addon) != 0 ? addon.dli_fname : "";
  return path.substr(0, path.rfind('/') + 1) + "warden.node";
}

int findTerminal() {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO, STDIN_FILENO}) {
    if (isatty(descriptor) != 0) return descriptor;
  }
  return -1;
}

// Returns 0 or an errno.
int spawn(const std::string& program) {
  // Node's stdio is close-on-exec, which a dup2 onto the same number would not clear everywhere.
  const std::array<int, 3> stdio{fcntl(ends[0], F_DUPFD_CLOEXEC, 3),
                                 fcntl(findTerminal(), F_DUPFD_CLOEXEC, 3),
                                 fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3)};
  posix_spawn_file_actions_t actions{};
  posix_spawn_file_actions_init(&actions);
  for (int target = 0; target < 3; ++target) {
    posix_spawn_file_actions_adddup2(&actions, stdio[stdio[target] < 0 ? 0 : target], target);
  }

  std::string name = "sigaction-warden";
  std::string jobId = std::to_string(job);
  const std::array<char*, 3> arguments{name.data(), jobId.data(), nullptr};
  const AllMasked inherited;
  pid_t id = 0;
  const int error = stdio[0] < 0 ? EMFILE
                                 : posix_spawn(&id, program.c_str(), &actions, nullptr,
                                               arguments.data(), environ);
  if (error == 0) warden.store(id);

  posix_spawn_file_actions_destroy(&actions);
  for (const int descriptor : stdio) {
    if (descriptor >= 0) close(descriptor);
  }
  return error;
}

// What an earlier warden has not read may be about ids that have been reused since.
void emptyPipe() {
  for (Message stale; read(ends[0], &stale, sizeof stale) > 0;) {
  }
}

}  // namespace

std::string ensureStarted() {
  const std::lock_guard guard(starting);
  if (isRunning()) return "";
  if (job == 0) {
    if (const int error = platform::openPipe(ends)) return std::strerror(error);
    job = getpid();
  }
  emptyPipe();
  const std::string program = findProgram();
  if (const int error = spawn(program)) return program + ": " + std::strerror(error);
  letCatchUp(kPatience);
  return isRunning() ? "" : program + " ended at once, as it does if too few processes are allowed";
}

void tell(const Message& message) {
  if (warden.load() == 0) return;
  // The pipe does not block, so a warden that is thousands of messages behind misses this one.
  [[maybe_unused]] const ssize_t written = ::write(ends[1], &message, sizeof message);
}

// A warden with nothing to end exits before the job does, and so is nobody else's to wait for.
void tellOfExit(int status, bool isStopped) {
  if (getpid() != job || !isRunning()) return;
  const bool interrupted = isStopped || [] {
    const Lock lock(Lock::For::Reading);
    return wasAnyLoopAlerted();
  }();
  const News byItself = status == 0 ? News::ExitingWithZero : News::ExitingWithFailure;
  tell({interrupted ? News::ExitingInterrupted : byItself});
  letCatchUp(kPatience);
}

void tellOfForce() {
  tell({News::Forced});
  letCatchUp(100 * kMillisecond);
}

}  // namespace sig::warden
