// The warning for a signal that overlapping sections never let through.
#pragma once

#include "handler/signal_set.h"

namespace sig {

// After any change. These signals have outlived the sections that were open when they arrived, and
// newer ones hold them. If that lasts for a second, it warns, once in the life of the process.
void noteOverdue(SignalSet signals);

}  // namespace sig
