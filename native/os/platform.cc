// What Linux and macOS have in common. The rest is in platform_linux.cc and platform_macos.cc.
#include "os/platform.h"

namespace sig::platform {

std::vector<NamedSignal> signalNames() {
  return {
      {"SIGHUP", SIGHUP},       {"SIGINT", SIGINT},   {"SIGQUIT", SIGQUIT},   {"SIGILL", SIGILL},
      {"SIGTRAP", SIGTRAP},     {"SIGABRT", SIGABRT}, {"SIGBUS", SIGBUS},     {"SIGFPE", SIGFPE},
      {"SIGKILL", SIGKILL},     {"SIGUSR1", SIGUSR1}, {"SIGSEGV", SIGSEGV},   {"SIGUSR2", SIGUSR2},
      {"SIGPIPE", SIGPIPE},     {"SIGALRM", SIGALRM}, {"SIGTERM", SIGTERM},   {"SIGCHLD", SIGCHLD},
      {"SIGCONT", SIGCONT},     {"SIGSTOP", SIGSTOP}, {"SIGTSTP", SIGTSTP},   {"SIGTTIN", SIGTTIN},
      {"SIGTTOU", SIGTTOU},     {"SIGURG", SIGURG},   {"SIGXCPU", SIGXCPU},   {"SIGXFSZ", SIGXFSZ},
      {"SIGVTALRM", SIGVTALRM}, {"SIGPROF", SIGPROF}, {"SIGWINCH", SIGWINCH}, {"SIGIO", SIGIO},
      {"SIGSYS", SIGSYS},       {"SIGIOT", SIGABRT},  {"SIGCLD", SIGCHLD},    {"SIGPOLL", SIGIO},
#ifdef __APPLE__
      {"SIGEMT", SIGEMT},       {"SIGINFO", SIGINFO},
#else
      {"SIGSTKFLT", SIGSTKFLT}, {"SIGPWR", SIGPWR},   {"SIGUNUSED", SIGSYS},
#endif
  };
}

std::string nameOf(int signo) {
  for (const auto& named : signalNames()) {
    if (named.signo == signo) return named.name;
  }
  const int offset = signo - lowest(realtimeSignals());
  return offset == 0 ? "SIGRTMIN" : "SIGRTMIN+" + std::to_string(offset);
}

SignalSet catchableSignals() {
  constexpr SignalSet kStandard = only(32) - 1;
  constexpr SignalSet kFaults =
      only(SIGSEGV) | only(SIGBUS) | only(SIGFPE) | only(SIGILL) | only(SIGTRAP) | only(SIGSYS);
  return (kStandard & ~(only(SIGKILL) | only(SIGSTOP) | kFaults)) | realtimeSignals();
}

SignalSet fromSigset(const sigset_t& set) {
  SignalSet result = 0;
  for (int signo = 1; signo < NSIG; ++signo) assign(result, signo, sigismember(&set, signo) == 1);
  return result;
}

}  // namespace sig::platform
