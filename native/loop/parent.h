// AtomicLoop's `stopWithParent`. Call these with the lock held and the keeper running.
#pragma once

#include "state/state.h"

namespace sig::job {

// Interrupts the loop once the parent has ended, or an ancestor in the same process group. False if
// the parent cannot be seen from here, as from PID 1 of a container.
bool watchParent(Receiver& loop);
void unwatchParent(ReceiverId loop);

// Looks now, rather than at the next interval. True if a loop is still waiting for that end.
bool lookAtParent();

}  // namespace sig::job
