#include "core/threads.h"

#include <algorithm>

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "core/actions.h"
#include "core/commit.h"
#include "core/exit_by_signal.h"
#include "core/kernel_mask.h"
#include "core/receivers.h"
#include "core/timers.h"
#include "core/turn.h"

namespace sig {

int joinThread(Thread*& joined, bool hasLibuv) {
  const Turn turn;
  auto thread = std::make_unique<Thread>();
  if (const int error = thread->loopPipe.open()) return error;
  coexist::setHasLibuv(hasLibuv);
  coexist::steerNewThreads();
  joined = thread.get();
  state.threads.push_back(std::move(thread));
  return 0;
}

void leaveThread(Thread& thread) {
  SignalSet timerSignals = 0;
  {
    const Turn turn;
    thread.loopPipe.close();
    thread.waitPipe.close();
    if (state.exiting || &thread == state.main) return;
    timerSignals = dropTimersOf(thread);
  }
  // Unmasking makes this thread take a last tick that still waits in the kernel, while the worker's
  // handler is there for it.
  if (timerSignals != 0) const AllMasked briefly;
  {
    const Turn turn;
    state.pending.discard(timerSignals);
    thread.blocked = thread.awaited = 0;
    dropActionsOf(thread);
    dropReceiversOf(thread);
    commit(thread);
    state.threads.erase(std::find_if(state.threads.begin(), state.threads.end(),
                                     [&](const auto& other) { return other.get() == &thread; }));
  }
  // A turn of its own, after the one whose end delivered what was pending.
  const Turn turn;
  coexist::uninstallUnused();
}

void threadStarted() {
  const Turn turn;
  coexist::steerNewThreads();
}

void processIsExiting(int status) {
  expectExitStatus(status);
  const Turn turn;
  state.exiting = true;
}

void sweep() {
  const Turn turn;
  restoreKernelMask(state.used());
  coexist::updateKernelFlags();  // SA_RESETHAND changes an action where nothing can be committed
  coexist::uninstallUnused();
}

}  // namespace sig
