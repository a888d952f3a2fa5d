// The rule of delivery. Call these with the lock held.
//
// An arrival is `pending` first. Loops take it once the sections that were open when it arrived
// have ended, which is all that a loop needs. Everyone else could cut a newer section, and so waits
// until none is open; meanwhile the event is `passed`.
//
// A loop that runs `onEnd(false)` holds what arrives meanwhile, from everyone but the loops that
// were open before that `onEnd` began.
#pragma once

#include "coexist/chaining.h"

namespace sig {

void admit(const Arrival& arrival);

// Delivers all that can be delivered now. It stops early at a call that is owed to another
// library's handler, which the caller must make without the lock.
std::optional<coexist::NativeCall> deliverUnblocked();

// These remove waiting events without delivering them: `takeWaiting` for sigwait, and
// `discardWaiting` for whatever makes a pending signal void.
Event takeWaiting(int signo);
void discardWaiting(SignalSet signals);

// `discardWaiting` for those of the signals that an interval timer has sent.
void discardTicks(SignalSet signals);

// Whether one of these signals is pending, and would kill if no section or subscriber were left.
bool killsOnceReleased(SignalSet signals);

// Interrupts one loop as this event would, though no signal has come and nobody else hears of it.
void requestStop(Receiver& loop, Event event);

// Gives an event to the open loops alone, and notes in the event that they have had it.
void deliverToLoops(Event& event);

}  // namespace sig
