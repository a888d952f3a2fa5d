#include "core/send.h"

#include <unistd.h>

#include <cerrno>

#include "coexist/chaining.h"
#include "core/kernel_mask.h"
#include "core/platform.h"

namespace sig {
namespace {

bool isSignal(int signo) { return signo > 0 && signo < NSIG; }

}  // namespace

int raiseSignal(int signo) {
  if (!isSignal(signo)) return EINVAL;
  // Sent to this thread, it would pass for a tick of the profiler.
  if (signo == SIGPROF && coexist::hasProfiler()) return killProcess(getpid(), signo);
  const Unmasked unmasked(only(signo) & maskedByUs());
  return raise(signo) == 0 ? 0 : errno;
}

int killProcess(int pid, int signo) {
  // If this thread masked it, another would take it, and it might not be pending on the next line.
  const bool toSelf = isSignal(signo) && has(kTerminalAccess, signo) && pid == getpid();
  const Unmasked unmasked(toSelf ? only(signo) & maskedByUs() : 0);
  return kill(pid, signo) == 0 ? 0 : errno;
}

int queueSignal(int pid, int signo, int value) { return platform::queueSignal(pid, signo, value); }

}  // namespace sig
