// Installing our handler, and putting back what was there.
#pragma once

#include "handler/signal_set.h"

namespace sig::coexist {

// Installs the handler, or checks with the kernel that it is still there. The keeper must be
// running.
void install(SignalSet signals);

// For when a thread has started that may take real-time signals.
void steerNewThreads();

// For a query: reads the original action again, unless we are installed over it.
int refreshOriginal(int signo);

// Takes a signal back from the runtime, if we should have it.
void reclaim(int signo);

// Follows the actions' flags and the mask: SA_RESTART, SA_ONSTACK, and ignoring TTIN and TTOU.
void updateKernelFlags();

SignalSet installedSignals();

// The signals whose handler is installed, and that nobody uses. idle.h decides when to uninstall
// them.
SignalSet unusedSignals();
void uninstall(int signo);

// Looks whether another library has installed over these, while they were unused.
void noticeCovered(SignalSet signals);

// The signals that a block has to `install`. For the others it is spared the system calls.
SignalSet unreadyForBlock();

// When a signal loses its last `process.on` listener. libuv would set SIG_DFL then, over Node's own
// ignore or handler.
void onLastListenerGone(int signo);

// When a signal gets its first `process.on` listener.
void handOverToLibuv(int signo);

}  // namespace sig::coexist
