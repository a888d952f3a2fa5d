// What threads block: masks, the sets that sigwait waits for, and holds. A hold stands for all of
// one thread's sections that have the same signals and were opened with no arrival between them.
#pragma once

#include "state/state.h"

namespace sig {

void setMasked(Thread& thread, SignalSet signals);
void setAwaitedBy(Thread& thread, SignalSet signals);

// Both are idempotent. Removing returns what the hold held.
void addGroup(Thread& thread, GroupId id, SignalSet signals);
SignalSet removeGroup(Thread& thread, GroupId id);

// Whether a section that was open when the event arrived still holds it.
bool isHeldSinceArrival(const Event& event);

// The number of the oldest `onEnd(false)` that has held the event since it arrived. Loops with a
// lower id were open before that `onEnd` began.
std::optional<ReceiverId> closingSinceArrival(const Event& event);

void dropBlocksOf(Thread& thread);

}  // namespace sig
