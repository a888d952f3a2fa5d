// The rule of delivery. Call these with the lock held.
#pragma once

#include "coexist/chaining.h"

namespace sig {

// Makes an arrival pending.
void admit(const Arrival& arrival);

// Delivers what is pending and not blocked. It stops early at a call that is owed to another
// library's handler, which the caller must make without the lock.
std::optional<coexist::NativeCall> deliverUnblocked();

// For a signal that was on its way to listeners before the open loops opened.
void deliverToLoops(Event event);

}  // namespace sig
