#include "coexist/host.h"

#include <dlfcn.h>

#include "coexist/libuv.h"
#include "coexist/libuv_anchor.h"
#include "handler/handler.h"
#include "os/platform.h"

namespace sig::coexist {
namespace {

bool libuvPresent = false;
bool met = false;

// What the runtime does on INT and TERM: restore stdio and raise the signal again.
void findRuntimeExitHandler() {
  for (int signo : {SIGINT, SIGTERM}) {
    const struct sigaction action = kernelAction(signo);
    if (ownerOf(action) != Owner::Runtime) continue;
    // On SIGINT it may also be the watchdog of the REPL or of vm, which has no SA_RESETHAND.
    if (signo == SIGTERM || (action.sa_flags & SA_RESETHAND) != 0) {
      board.runtimeExit.store(action.sa_sigaction);
    }
  }
}

}  // namespace

void setHasLibuv(bool present) { libuvPresent = present; }

bool hasLibuv() { return libuvPresent; }

int meetHost() {
  if (hasLibuv() && !met) {
    board.resetRawMode.store(uv_tty_reset_mode);
    if (const int error = prepareAnchors()) return error;
    findRuntimeExitHandler();
    met = true;
  }
  return 0;
}

bool isInRuntime(const void* function) {
  static const void* const known = dlsym(RTLD_DEFAULT, "napi_create_object");
  return platform::inSameImage(function, known);
}

Owner ownerOf(const struct sigaction& action) {
  if (action.sa_handler == SIG_DFL) return Owner::Default;
  if (action.sa_handler == SIG_IGN) return Owner::Ignore;
  if (action.sa_sigaction == onSignal) return Owner::Us;
  if (action.sa_handler == libuvAction().sa_handler) return Owner::Libuv;
  return isInRuntime(reinterpret_cast<void*>(action.sa_handler)) ? Owner::Runtime : Owner::Foreign;
}

bool onlyWakesAThread(int signo, const struct sigaction& action) {
  if (!hasLibuv()) return false;
  if (signo != SIGINT) return signo == SIGUSR1;
  const HandlerFunction exit = board.runtimeExit.load();
  if (exit != nullptr) return action.sa_sigaction != exit;
  return platform::kReportsResetHand && (action.sa_flags & SA_RESETHAND) == 0;
}

struct sigaction kernelAction(int signo) {
  struct sigaction action {};
  sigaction(signo, nullptr, &action);  // fails only for a number that is no signal
  return action;
}

}  // namespace sig::coexist
