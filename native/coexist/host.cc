#include "coexist/host.h"

#include <dlfcn.h>
#include <termios.h>
#include <uv.h>

#include <atomic>
#include <map>

#include "coexist/libuv_anchor.h"
#include "core/handler.h"

namespace sig::coexist {
namespace {

using InfoHandler = void (*)(int, siginfo_t*, void*);

std::atomic<bool> libuvPresent{false};

// What the runtime does on INT and TERM: restore stdio and raise the signal again.
std::atomic<InfoHandler> runtimeExitHandler{nullptr};

void* imageOf(void* address) {
  Dl_info found{};
  return dladdr(address, &found) != 0 ? found.dli_fbase : nullptr;
}

bool isInRuntime(void* function) {
  // dladdr searches all of Node's symbols, which takes a millisecond.
  static void* const runtime = imageOf(dlsym(RTLD_DEFAULT, "napi_create_object"));
  static auto& known = *new std::map<void*, bool>;
  const auto [entry, isNew] = known.try_emplace(function);
  if (isNew) entry->second = imageOf(function) == runtime;
  return entry->second;
}

void findRuntimeExitHandler() {
  for (int signo : {SIGINT, SIGTERM}) {
    struct sigaction action = kernelAction(signo);
    if (ownerOf(action) != Owner::Runtime) continue;
    // On SIGINT it may also be the watchdog of the REPL or of vm, which has no SA_RESETHAND.
    if (signo == SIGTERM || (action.sa_flags & SA_RESETHAND) != 0) {
      runtimeExitHandler.store(action.sa_sigaction);
    }
  }
}

bool terminalHasHungUp() {
  termios settings{};
  for (int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (tcgetattr(descriptor, &settings) != 0 && errno == EIO) return true;
  }
  return false;
}

}  // namespace

void setHasLibuv(bool present) { libuvPresent.store(present); }

bool hasLibuv() { return libuvPresent.load(); }

int meetHost() {
  static bool met = false;
  if (hasLibuv() && !met) {
    if (const int error = prepareAnchors()) return error;
    findRuntimeExitHandler();
    met = true;
  }
  return 0;
}

Owner ownerOf(const struct sigaction& action) {
  if (action.sa_handler == SIG_DFL) return Owner::Default;
  if (action.sa_handler == SIG_IGN) return Owner::Ignore;
  if (action.sa_sigaction == onSignal) return Owner::Us;
  if (action.sa_handler == libuvAction().sa_handler) return Owner::Libuv;
  return isInRuntime(reinterpret_cast<void*>(action.sa_handler)) ? Owner::Runtime : Owner::Foreign;
}

struct sigaction kernelAction(int signo) {
  struct sigaction action {};
  sigaction(signo, nullptr, &action);  // fails only for a number that is no signal
  return action;
}

void restoreTerminal(int signo) {
  // Node's handler also puts back O_NONBLOCK on stdio. The signal that it raises stays masked until
  // the caller has set SIG_DFL. It aborts if the terminal is gone.
  const InfoHandler handler = runtimeExitHandler.load();
  if (handler != nullptr && !terminalHasHungUp()) {
    siginfo_t info{};
    handler(signo, &info, nullptr);
  } else if (hasLibuv()) {
    uv_tty_reset_mode();
  }
}

}  // namespace sig::coexist
