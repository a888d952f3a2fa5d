// The options of an AtomicLoop that reach beyond its own process.
#pragma once

#include "state/state.h"

namespace sig {

// The order is that of `JobPart` in lib/core/binding.ts.
enum class JobPart { CtrlC, Children, Parent };

// For an open loop. Returns 0, an errno, or this if that part is not there to protect.
constexpr int kAbsent = -1;
int protectJob(Thread& thread, ReceiverId id, int part);

// Undoes all of that. So does closing the loop's receiver.
void releaseJob(Thread& thread, ReceiverId id);

void changingTerminalMode(bool changing);

}  // namespace sig
