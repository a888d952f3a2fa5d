#include "core/threads.h"

#include <algorithm>

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "core/actions.h"
#include "core/commit.h"
#include "core/exit_by_signal.h"
#include "core/receivers.h"
#include "core/timers.h"
#include "core/turn.h"

namespace sig {

int joinThread(Thread*& joined, bool hasLibuv) {
  const Turn turn;
  auto thread = std::make_unique<Thread>();
  if (const int error = thread->loopPipe.open()) return error;
  coexist::setHasLibuv(hasLibuv);
  joined = thread.get();
  state.threads.push_back(std::move(thread));
  return 0;
}

void leaveThread(Thread& thread) {
  {
    const Turn turn;
    thread.loopPipe.close();
    thread.waitPipe.close();
    if (state.exiting || &thread == state.main) return;

    thread.blocked = thread.awaited = 0;
    dropTimersOf(thread);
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

void processIsExiting(int status) {
  expectExitStatus(status);
  const Turn turn;
  state.exiting = true;
}

void sweep() {
  const Turn turn;
  coexist::updateKernelFlags();  // SA_RESETHAND changes an action where nothing can be committed
  coexist::uninstallUnused();
}

}  // namespace sig
