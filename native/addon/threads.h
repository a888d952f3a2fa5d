// A JavaScript thread's membership of the core.
#pragma once

#include "state/state.h"

namespace sig {

// Returns 0 or an errno.
int joinThread(Thread*& joined, bool hasLibuv);

// Gives back its blocks, receivers, actions and timers. `thread` is gone afterwards.
void leaveThread(Thread& thread);

// Any thread has started, whether or not it loads the package.
void threadStarted();

// From here on, a thread that ends gives nothing back: what is blocked stays blocked to the end.
void processIsExiting(int status);

void requestMaintenance(Thread& thread);

// When its event loop has been woken: begins to drain its pipe. True if that was for more than
// running callbacks.
bool takeMaintenance(Thread& thread);

// Uninstalls the handler from signals that nobody has used for a while.
void sweep();

}  // namespace sig
