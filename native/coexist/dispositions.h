// Installing our handler, and putting back what was there.
#pragma once

#include "handler/signal_set.h"

namespace sig::coexist {

// Installs the handler, or checks with the kernel that it is still there. The keeper must be
// running.
void install(SignalSet signals);

// Has threads that have just started mask the real-time signals that are in use.
void steerNewThreads();

// For a query: reads the original action again, unless our handler is installed over it. Returns 0
// or an errno.
int refreshOriginal(int signo);

// Installs our handler again if the runtime has replaced it. Another library's handler is left
// alone.
void reclaim(int signo);

// Follows the actions' flags and the mask: SA_RESTART, and ignoring TTIN and TTOU.
void updateKernelFlags();

SignalSet installedSignals();

// The signals whose handler is installed, and that nobody uses. idle.h decides when to uninstall
// the handler.
SignalSet unusedSignals();
void uninstall(int signo);

// Notes for which of these signals another library has installed over our handler while it was
// unused.
void noticeCovered(SignalSet signals);

// The signals that a block has to `install`. For the others, a block is spared the system calls.
SignalSet unreadyForBlock();

// Call it when a signal loses its last `process.on` listener. In plain Node, libuv then sets
// SIG_DFL over Node's own ignore or handler, so this makes SIG_DFL the original action.
void onLastListenerGone(int signo);

// Call it when a signal gets its first `process.on` listener. If the anchor has stayed without our
// handler, or another library has installed over our unused handler, this installs libuv's handler
// and removes the anchor.
void handOverToLibuv(int signo);

}  // namespace sig::coexist
