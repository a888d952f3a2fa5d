// Calling the handlers that were there before ours: another library's, a profiler's, and Node's.
#pragma once

#include "core/handler.h"

namespace sig::coexist {

// With the turn held: makes this disposition the signal's original action.
void adoptOriginal(int signo, const struct sigaction& found, bool isProfiler);

// Without the turn: runs a handler for a signal that was held, or that another thread received.
void replayNative(const NativeCall& call);

// The rest is async-signal-safe.

bool hasProfiler();

// Serves those who cannot wait, even for a block: libuv's SIGCHLD and a profiler. True if the
// signal needs nothing more.
bool passOnAtOnce(int signo, const siginfo_t* info, void* context);

// Without the turn.
void callNative(NativeHandler handler, siginfo_t info, void* context);

// With the turn held, for a signal that nobody wants.
void actAsPlainNode(int signo);

}  // namespace sig::coexist
