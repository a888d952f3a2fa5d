// What an AtomicLoop asks beyond what every receiver does.
#pragma once

#include "state/state.h"

namespace sig {

// Both come before the loop subscribes, and return 0 or an errno. A negative time is none.
int configureLoop(Thread& thread, ReceiverId id, bool defersListeners, bool forceOnRepeat,
                  bool exitBySignal, double deadlineMs, std::string notice);
int configureStages(Thread& thread, ReceiverId id, SignalSet forcing, bool cancels, double graceMs,
                    bool mutesListeners, bool inherits, bool deadlineLingers);

// For `process.emit`: interrupts the loops that take this signal.
void interruptByEmit(int signo);

void stopLoop(Thread& thread, ReceiverId id);

// The order is that of `Grace` in lib/core/binding.ts.
enum class Grace { None, Running, Over };
int graceOf(Thread& thread, ReceiverId id);

// The signal that interrupted a loop.
std::optional<Event> firstEvent(Thread& thread, ReceiverId id);

// One of this thread's loops that has reached a stage since it was last named; 0 if there is none.
ReceiverId nextChangedLoop(Thread& thread);

// Before `onEnd`. Unless the loop has been interrupted or `stopped`, it takes no more signals, and
// holds those that arrive until it unsubscribes.
void beginClosing(Thread& thread, ReceiverId id, bool stopped);

// Whether unsubscribing this loop would release a signal that kills.
bool closingLoopKills(Thread& thread, ReceiverId id);

// Whether, in any thread, a loop is open; and whether one was ever interrupted, or will be as soon
// as a block ends.
bool anyLoopOpen();
bool anyLoopInterrupted();

// Whether the loop has an event for `onSignal` that could cut a section.
bool onSignalMustWait(Thread& thread, ReceiverId id);

// For `lingerMs`: whether this thread's exit would cut no loop and no section. From the first
// asking on the main thread, fair sections no longer start. If it then `exits`, nor does anything
// else.
bool mayExit(Thread& thread, bool exits);

// After the 'exit' listeners of that exit. Node then waits for its thread pool and its workers, and
// any of them may be in a read that never returns. This ends that wait after two seconds.
void limitExit(int status);

// For a worker: `mayExit` on the main thread waits for this too, but for two seconds at most.
void setOwesOutput(Thread& thread, bool owes);

// For a thread that has just opened something: true, after a nap, if it should ask again. It ends
// with the thread, or after a second.
bool awaitExit(Thread& thread);

}  // namespace sig
