// Installing our handler, and putting back what was there. Call these with the turn held.
//
// The handler stays after a signal's last user has left, acting as the earlier disposition would,
// until an event loop turns. That is what makes `critical` cheap in a hot loop.
#pragma once

#include "core/signal_set.h"

namespace sig::coexist {

// Each returns 0 or an errno, and changes no disposition if it fails. `install` checks with the
// kernel that the handler is still there; `installForBlock` spares most of those system calls.
int install(SignalSet signals);
int installForBlock(SignalSet signals);

// For when a thread has started that may take real-time signals.
void steerNewThreads();

// For a query: reads the original action again, unless we are installed over it.
int refreshOriginal(int signo);

// Takes a signal back from the runtime, if we should have it.
void reclaim(int signo);

// Follows the actions' flags and the mask: SA_RESTART, SA_ONSTACK, and ignoring TTIN and TTOU.
void updateKernelFlags();

// Installed with nobody using them.
SignalSet unusedSignals();
void uninstallUnused();

// When a signal gets its first `process.on` listener.
void handOverToLibuv(int signo);

// Whether libuv has a watcher beside our anchor. The only way to ask is to take the anchor away,
// which sets SIG_DFL for a moment: use it only where "no" means the default action anyway.
bool libuvHasOtherWatchers(int signo);

}  // namespace sig::coexist
