// AtomicLoop's `deadlineMs`. Call both with the turn held.
#pragma once

namespace sig {

// Before a loop with a deadline opens. Returns 0 or an errno.
int prepareDeadlines();

// When that loop is interrupted. Async-signal-safe.
void startDeadline();

}  // namespace sig
