// The thread that takes the turn when there is work and nobody else will: deliveries that a flood
// has left over, those that a handler cannot decide, and what libuv has heard in our place.
#pragma once

namespace sig {

// With the turn held, before the handler is first installed. Returns 0 or an errno.
int startKeeper();

// With the turn held. Async-signal-safe.
void wakeKeeper();

}  // namespace sig
