// AtomicLoop's `notice`. A thread of its own writes it, since a write to stderr can block for ever.
#pragma once

namespace sig {

// With the turn held, before a loop with a notice opens. Returns 0 or an errno.
int prepareNotices();

// With the turn held, when that loop is interrupted. Async-signal-safe.
void requestNotice();

// Without the turn. Gives the writer a moment, so that the notice comes before what the program
// prints next and before its exit. It does not wait for a stderr that is full or stopped.
void flushNotices();

}  // namespace sig
