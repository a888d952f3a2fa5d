#include "loop/ending/exit_by_signal.h"

#include <unistd.h>

#include <atomic>
#include <cstdio>

#include "handler/death.h"
#include "handler/signal_set.h"
#include "os/platform.h"

namespace sig {
namespace {

bool registered = false;

// These two are atomics, so that exiting never waits for the lock.
std::atomic<int> armedSignal{0};
std::atomic<int> expectedStatus{-1};

void atExit(int status) {
  const int signo = armedSignal.load();
  if (signo == 0 || (status < 0 ? expectedStatus.load() : status) != 0) return;
  std::fflush(nullptr);
  dieBy(signo);
}

}  // namespace

void prepareExitBySignal() {
  if (!registered) platform::callAtExit(atExit);
  registered = true;
}

void armExitBySignal(int signo) {
  int none = 0;
  armedSignal.compare_exchange_strong(none, signo);
}

void exitAtOnce(int status) {
  const int signo = armedSignal.load();
  if (signo != 0 && status == 0) dieBy(signo);
  const AllMasked masked;
  restoreTerminal(SIGTERM);
  _exit(status);
}

void expectExitStatus(int status) { expectedStatus.store(status & 0xff); }

}  // namespace sig
