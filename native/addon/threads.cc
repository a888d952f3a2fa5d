#include "addon/threads.h"

#include <algorithm>
#include <utility>

#include "addon/actions.h"
#include "addon/interval_timers.h"
#include "addon/receivers.h"
#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "coexist/idle.h"
#include "delivery/commit.h"
#include "delivery/lock.h"
#include "loop/exit_by_signal.h"
#include "loop/terminal.h"
#include "os/kernel_mask.h"
#include "state/actions.h"
#include "state/blocks.h"
#include "state/receivers.h"

namespace sig {

int joinThread(Thread*& joined, bool hasLibuv) {
  const Lock lock;
  auto thread = std::make_unique<Thread>(findSlot());
  if (const int error = thread->loopPipe.open()) return error;
  coexist::setHasLibuv(hasLibuv);
  coexist::steerNewThreads();
  joined = thread.get();
  state.threads.push_back(std::move(thread));
  return 0;
}

void leaveThread(Thread& thread) {
  const Lock lock;
  thread.loopPipe.close();
  thread.waitPipe.close();
  // With no main thread to tell us of the exit, this is the last chance.
  if (state.main == nullptr && state.interruptions.waiting() != 0) job::letGoOfHungUpTerminal();
  if (state.exiting || &thread == state.main) return;
  dropTimersOf(thread);
  dropBlocksOf(thread);
  dropActionsOf(thread);
  dropReceiversOf(thread);
  commit(thread);
  settle();  // delivers what was pending, while the handler is still there
  coexist::sweepAfter(thread);
  state.threads.erase(std::find_if(state.threads.begin(), state.threads.end(),
                                   [&](const auto& other) { return other.get() == &thread; }));
}

void threadStarted() {
  const Lock lock;
  coexist::steerNewThreads();
}

void processIsExiting(int status) {
  expectExitStatus(status);
  const Lock lock;
  state.exiting = true;
  if (state.interruptions.waiting() != 0) job::letGoOfHungUpTerminal();
}

void requestMaintenance(Thread& thread) {
  const Lock lock;
  wakeForMaintenance(thread);
}

bool takeMaintenance(Thread& thread) {
  const Lock lock;
  // After delivering, which would wake it again, and before JavaScript looks.
  thread.loopPipe.beginDrain();
  thread.patience.onLook();
  return std::exchange(thread.needsMaintenance, false);
}

void sweep() {
  const Lock lock;
  restoreKernelMask(state.used());
  coexist::sweep();
}

}  // namespace sig
