// Each signal's one action.
#pragma once

#include "state/state.h"

namespace sig {

// An action as JavaScript sees it. `id` names a receiver (Script) or a native handler (Native).
struct ActionReport {
  int error = 0;
  ActionKind kind = ActionKind::Default;
  std::int64_t id = 0;
  int flags = 0;
  SignalSet mask = 0;
};

ActionReport getAction(int signo);

// Reports the action that it replaced.
ActionReport setAction(Thread& thread, int signo, int kind, std::int64_t id, int flags,
                       SignalSet mask);

// siginterrupt. Returns 0 or an errno.
int setRestart(Thread& thread, int signo, bool restart);

// The kernel's default action, now.
void emulateDefault(int signo);

}  // namespace sig
