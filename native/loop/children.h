// AtomicLoop's `shieldChildren`. None of these needs the lock.
//
// On Linux, libuv starts every child with fork, so a pthread_atfork handler sees them all, before
// they can act on a signal. It moves the child to a process group of its own and tells the warden.
#pragma once

#include <sys/types.h>

namespace sig::job {

// Counts the calling thread's loops that shield. Returns 0 or an errno.
int beginShielding();
void endShielding();

// Before a step is cancelled, which may kill a shell and leave its pipeline behind. What the
// children of this moment leave behind is ended with the job too.
void keepDescendants();

// For macOS, where libuv does not fork: JavaScript starts the child detached, and then names it
// here.
void adoptChild(int child);

}  // namespace sig::job
