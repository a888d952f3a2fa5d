// Finds the moment at which an exit for `lingerMs` cuts no loop and no section, and keeps new ones
// from starting then.
#include "delivery/lock.h"
#include "loop/loop.h"
#include "napi/bind.h"
#include "os/waiting.h"

namespace sig {
namespace {

// The workers with output that has yet to arrive, which it does by way of the main thread.
auto& owingOutput = *new std::set<const Thread*>;
Nanoseconds outputDueAt = 0;  // the exit waits no longer for that output

unsigned awaitedLoops = 0;
Nanoseconds lastClosedAt = 0;

bool awaitsWorkersOutput() {
  if (owingOutput.empty()) return false;
  if (outputDueAt == 0) outputDueAt = now() + 2000 * kMillisecond;
  return now() < outputDueAt;
}

void forgetOutputOf(Thread& thread) { owingOutput.erase(&thread); }

// For a worker: `tryShutExitGate` on the main thread waits for its output, but for two seconds at
// most.
void setOwesOutput(Thread& thread, bool owes) {
  const Lock lock;
  if (!owes) return forgetOutputOf(thread);
  owingOutput.insert(&thread);
  thread.atLeaving.insert(forgetOutputOf);
}

// `lingerMs` counts from the end of the loops that are open now, in any thread. Later loops do not
// count, or a program that opens one after another would never be ended.
void awaitOpenLoops() {
  const Lock lock;
  lastClosedAt = now();
  for (auto& [id, receiver] : state.receivers) {
    if (receiver.loop == nullptr || receiver.signals == 0) continue;
    ++awaitedLoops;
    static_cast<Loop&>(*receiver.loop).atEnd([] {
      --awaitedLoops;
      lastClosedAt = now();
    });
  }
}

// 0 while one of those loops is open.
double msSinceLastLoop() {
  const Lock lock(Lock::For::Reading);
  return awaitedLoops > 0 ? 0 : static_cast<double>(now() - lastClosedAt) / kMillisecond;
}

// Whether any thread has a loop or a section open.
bool isAnyScopeOpen() {
  const Lock lock(Lock::For::Reading);
  return state.scoped() != 0;
}

// True if this thread's exit would cut no loop and no section. From the first asking on the main
// thread, fair sections no longer start. If the main thread then `exits`, nothing else starts
// either.
bool tryShutExitGate(Thread& thread, bool exits) {
  const Lock lock;
  if (&thread != state.main) return (thread.inLoops.any() | thread.held.any()) == 0;
  state.exitGate.refusesFairSections = true;
  if (state.scoped() != 0) return false;
  if (awaitsWorkersOutput()) return false;
  if (exits) state.exitGate.shutUntil = now() + 1000 * kMillisecond;
  return true;
}

// For a thread that has just opened a loop or a section while the main thread exits: true, after a
// nap, if it should ask again. The asking ends when the thread does, or after a second.
bool awaitExit(Thread& thread) {
  {
    const Lock lock;
    if (!state.isEndingUnder(thread)) return false;
  }
  nap(kMillisecond);  // and no longer: only JavaScript can be terminated
  return true;
}

}  // namespace

void addExitGateCalls(Table& table) {
  table.add<setOwesOutput>("setOwesOutput");
  table.add<awaitOpenLoops>("awaitOpenLoops");
  table.add<msSinceLastLoop>("msSinceLastLoop");
  table.add<isAnyScopeOpen>("isAnyScopeOpen");
  table.add<tryShutExitGate>("tryShutExitGate");
  table.add<awaitExit>("awaitExit");
}

}  // namespace sig
