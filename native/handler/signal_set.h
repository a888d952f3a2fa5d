// A set of signals as one word: bit n-1 stands for signal n.
#pragma once

#include <csignal>
#include <cstdint>

namespace sig {

using SignalSet = std::uint64_t;

static_assert(NSIG <= 65, "a SignalSet holds signals 1 to 64");

constexpr SignalSet only(int signo) { return SignalSet{1} << (signo - 1); }
constexpr bool has(SignalSet set, int signo) { return (set & only(signo)) != 0; }
constexpr int lowest(SignalSet set) { return __builtin_ctzll(set) + 1; }

constexpr void assign(SignalSet& set, int signo, bool member) {
  set = member ? set | only(signo) : set & ~only(signo);
}

// The terminal driver looks at the kernel's own mask and disposition for these.
constexpr SignalSet kTerminalAccess = only(SIGTTIN) | only(SIGTTOU);
constexpr SignalSet kStopRequests = only(SIGTSTP) | kTerminalAccess;

// By default the kernel ignores these, stops on the stop requests, and kills on all the others.
constexpr SignalSet kHarmless =
#ifdef __APPLE__
    only(SIGIO) | only(SIGINFO) |
#endif
    only(SIGCHLD) | only(SIGCONT) | only(SIGURG) | only(SIGWINCH);
constexpr SignalSet kFatal = ~(kHarmless | kStopRequests | only(SIGSTOP));

// `for (int signo : Each(set))` goes from the lowest number up.
class Each {
 public:
  constexpr explicit Each(SignalSet set) : rest_(set) {}
  constexpr Each begin() const { return *this; }
  static constexpr Each end() { return Each(0); }
  constexpr bool operator!=(Each other) const { return rest_ != other.rest_; }
  constexpr int operator*() const { return lowest(rest_); }
  constexpr void operator++() { rest_ &= rest_ - 1; }

 private:
  SignalSet rest_;
};

inline sigset_t toSigset(SignalSet set) {
  sigset_t result;
  sigemptyset(&result);
  for (int signo : Each(set)) sigaddset(&result, signo);
  return result;
}

// Keeps every signal away from this thread for one scope.
class AllMasked {
 public:
  AllMasked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  ~AllMasked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  AllMasked(const AllMasked&) = delete;
  AllMasked& operator=(const AllMasked&) = delete;

 private:
  sigset_t before_;
};

// Changes the kernel's mask of this thread.
inline void maskThread(int how, SignalSet signals) {
  if (signals == 0) return;
  const sigset_t set = toSigset(signals);
  pthread_sigmask(how, &set, nullptr);
}

}  // namespace sig
