// The thread that takes the lock when there is work and JavaScript may never come for it: signals
// that cannot wait, a backlog, timers, and what libuv has heard in our place.
#pragma once

namespace sig {

// Starts the keeper, unless it is running. Call it with the lock held, before the handler is first
// installed or a timer is set. Returns 0 or an errno.
int startKeeper();

}  // namespace sig
