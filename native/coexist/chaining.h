// The handlers that were there before ours: another library's, a profiler's, and Node's.
#pragma once

#include "state/state.h"

namespace sig::coexist {

// Makes this disposition the signal's original action.
void adoptOriginal(int signo, const struct sigaction& found, bool isProfiler);

// A call that is owed to another library's handler.
struct NativeCall {
  HandlerFunction handler;
  siginfo_t info;
};

// Without the lock: calls the other library's handler, for a signal that our handler did not pass
// on as it arrived.
void replayNative(const NativeCall& call);

// Does what plain Node would do with a signal that nobody wants.
void actAsPlainNode(int signo);

// What plain Node does: for some signals a handler of Node's that only posts a semaphore, for some
// the kernel's default action, and for the others nothing.
SignalSet withRuntimeHandler();
HandlerFunction runtimeHandler(int signo);
SignalSet leftToKernel();

}  // namespace sig::coexist
