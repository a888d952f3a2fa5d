// What threads block: masks, the sets that sigwait waits for, and groups of sections. A group is
// all of one thread's sections that have the same signals and were opened with no arrival between
// them.
#pragma once

#include "state/state.h"

namespace sig {

void setMasked(Thread& thread, SignalSet signals);
void setAwaitedBy(Thread& thread, SignalSet signals);

// Adding and removing a group are both idempotent. `removeGroup` returns the group's signals.
void addGroup(Thread& thread, GroupId id, SignalSet signals);
SignalSet removeGroup(Thread& thread, GroupId id);

// Whether a section that was open when the event arrived still holds it.
bool isHeldSinceArrival(const Event& event);

// The number of the oldest `onEnd(false)` that has held the event since it arrived. Loops with a
// lower id were open before that `onEnd` began.
std::optional<ReceiverId> closingSinceArrival(const Event& event);

// The waiting signals that loops hold while they run `onEnd(false)`.
SignalSet behindClosings();

void dropBlocksOf(Thread& thread);

}  // namespace sig
