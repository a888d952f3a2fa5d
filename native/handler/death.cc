#include "handler/death.h"

#include <termios.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "handler/board.h"

namespace sig {
namespace {

bool isTerminal(int descriptor) {
  termios settings{};
  return tcgetattr(descriptor, &settings) == 0;
}

// macOS revokes a terminal that has closed, and its errors are then those of any other file.
const std::array kWasTerminal{isTerminal(0), isTerminal(1), isTerminal(2)};

}  // namespace

void restoreTerminal(int signo) {
  // Node's handler also puts back O_NONBLOCK on stdio. The signal that it raises stays masked until
  // the caller has set SIG_DFL. Node's handler aborts if the terminal is gone.
  const HandlerFunction runtimeExit = board.runtimeExit.load();
  if (runtimeExit != nullptr && !hasHungUp(0) && !hasHungUp(1) && !hasHungUp(2)) {
    siginfo_t info{};
    runtimeExit(signo, &info, nullptr);
  } else if (const auto resetRawMode = board.resetRawMode.load()) {
    resetRawMode();
  }
}

bool hasHungUp(int descriptor) {
  return !isTerminal(descriptor) && (errno == EIO || kWasTerminal[descriptor]);
}

void actAsKernel(int signo) {
  const AllMasked masked;
  struct sigaction byDefault {};
  struct sigaction before {};
  byDefault.sa_handler = SIG_DFL;
  const bool swapped = sigaction(signo, &byDefault, &before) == 0;  // not for KILL and STOP
  raise(signo);
  maskThread(SIG_UNBLOCK, only(signo));
  if (swapped) sigaction(signo, &before, nullptr);
}

void dieBy(int signo) {
  const AllMasked masked;  // SIGTTOU among them, or a background job would stop in tcsetattr
  restoreTerminal(signo);
  actAsKernel(signo);
  _exit(128 + signo);
}

void takeDefaultAction(int signo) {
  if (has(kFatal, signo)) dieBy(signo);
  if (!has(kHarmless, signo)) actAsKernel(signo);
}

}  // namespace sig
