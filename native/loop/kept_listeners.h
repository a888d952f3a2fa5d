#pragma once

#include "handler/arrival.h"
#include "handler/signal_set.h"

namespace sig {

// How long a body that never looks at its loop may keep listeners waiting before `report` says so.
constexpr Nanoseconds kListenersKeptFor = 2000 * kMillisecond;

// Writes a notice if listeners are waiting for one of these signals, but only once in a process.
void reportKeptListeners(SignalSet signals);

}  // namespace sig
