// The thread that takes the lock when there is work and JavaScript may never come for it: signals
// that cannot wait, a backlog, timers, and what libuv has heard in our place.
#pragma once

namespace sig {

// With the lock held, before the handler is first installed, a timer is set or the warden starts.
// Returns 0 or an errno.
int startKeeper();

}  // namespace sig
