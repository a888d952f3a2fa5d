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

// For a pipe that has closed. If a loop has `stopWithParent`, waits until it is clear whether that
// was the parent's death, which shows a moment later. False if no loop has.
bool awaitParentsEnd();

void changingTerminalMode(bool changing);

}  // namespace sig
