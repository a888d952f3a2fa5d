// What an AtomicLoop asks beyond what every receiver does.
#pragma once

#include "state/state.h"

namespace sig {

// Before the loop subscribes. Returns 0 or an errno. A negative deadline is none.
int configureLoop(Thread& thread, ReceiverId id, bool holdsListeners, bool forceOnRepeat,
                  bool exitBySignal, double deadlineMs, std::string notice);

// The signal that interrupted a loop.
std::optional<Event> firstEvent(Thread& thread, ReceiverId id);

// One of this thread's loops that has reached a stage since it was last named; 0 if there is none.
ReceiverId nextChangedLoop(Thread& thread);

// With its signals held. Unless it has been interrupted or `stopped`, it takes no more of them.
void beginClosing(Thread& thread, ReceiverId id, bool stopped);

// Whether, in any thread, a loop is open; and whether one was ever interrupted, or will be as soon
// as a block ends.
bool anyLoopOpen();
bool anyLoopInterrupted();

}  // namespace sig
