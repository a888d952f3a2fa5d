// Sending signals. These go to the system directly: Node's process.kill runs its at-exit hooks when
// it expects the signal to be fatal. Each returns 0 or an errno.
#include <unistd.h>

#include <cerrno>

#include "delivery/lock.h"
#include "handler/board.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "os/platform.h"

namespace sig {
namespace {

bool isSignal(int signo) { return signo > 0 && signo < NSIG; }

// What a thread sends to its own process has been delivered when the call returns.
int deliverIfSent(int error) {
  if (error == 0) const Lock lock;
  return error;
}

int killProcess(int pid, int signo) {
  // If this thread masked the signal, another thread would take it, and it might not be pending on
  // the caller's next line.
  const bool toSelf = isSignal(signo) && has(kTerminalAccess, signo) && pid == getpid();
  const Unmasked unmasked(toSelf ? only(signo) & maskedByUs() : 0);
  return deliverIfSent(kill(pid, signo) == 0 ? 0 : errno);
}

// The system call alone, for `process.kill`: lib/core/coexist/stand-ins.ts says why.
int plainKill(int pid, int signo) { return kill(pid, signo) == 0 ? 0 : errno; }

int raiseSignal(int signo) {
  if (!isSignal(signo)) return EINVAL;
  // Sent to this thread, SIGPROF would pass for a tick of the profiler.
  if (signo == SIGPROF && board.profiler.load() != nullptr) return killProcess(getpid(), signo);
  const Unmasked unmasked(only(signo) & maskedByUs());
  return deliverIfSent(raise(signo) == 0 ? 0 : errno);
}

int queueSignal(int pid, int signo, int value) {
  return deliverIfSent(platform::queueSignal(pid, signo, value));
}

}  // namespace

void addSendingCalls(Table& table) {
  table.add<raiseSignal>("raiseSignal");
  table.add<killProcess>("killProcess");
  table.add<plainKill>("plainKill");
  table.add<queueSignal>("queueSignal");
}

}  // namespace sig
