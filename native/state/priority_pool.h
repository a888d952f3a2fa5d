// SignalHandler's catches: one pool for the process, with one place for each kind of request.
#pragma once

#include "state/state.h"

namespace sig {

inline void addToPool(int signo) {
  state.pool |= only(signo == SIGINT || signo == SIGQUIT ? SIGTERM : signo);
}

// For SIGCONT: drops a STOP request from the pool, and calls off one that has been taken.
inline void callOffStop() {
  state.pool &= ~only(SIGTSTP);
  if (state.stop == State::StopRequest::Taken) state.stop = State::StopRequest::CalledOff;
}

// Takes the most urgent request, as its value in the `SignalInfo` enum; 0 if there is none.
inline int takeFromPool() {
  int rank = 0;
  for (int signo : {SIGUSR1, SIGUSR2, SIGTSTP, SIGTERM}) {
    ++rank;
    if (!has(state.pool, signo)) continue;
    state.pool &= ~only(signo);
    if (signo == SIGTSTP) state.stop = State::StopRequest::Taken;
    return rank;
  }
  return 0;
}

}  // namespace sig
