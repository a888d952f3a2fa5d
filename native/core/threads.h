// A JavaScript thread's membership of the core.
#pragma once

#include "core/state.h"

namespace sig {

// Returns 0 or an errno.
int joinThread(Thread*& joined, bool hasLibuv);

// Gives back its blocks, receivers, actions and timers. `thread` is gone afterwards.
void leaveThread(Thread& thread);

// Any thread has started, whether or not it loads the package.
void threadStarted();

// From here on, a thread that ends gives nothing back: what is blocked stays blocked to the end.
void processIsExiting(int status);

// Uninstalls the handler from signals that nobody uses any more.
void sweep();

}  // namespace sig
