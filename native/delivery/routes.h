#pragma once

namespace sig {

// With the lock held: tells the handler what to do with each signal, and whom to wake. When it
// returns, no handler follows an earlier route. Returns whether anything has changed.
bool publishRoutes();

}  // namespace sig
