#include "core/commit.h"

#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "core/kernel_mask.h"

namespace sig {

void commit(Thread& thread) {
  const SignalSet blockedBefore = state.blocked;
  summarize();

  if (const SignalSet unblocked = blockedBefore & ~state.blocked) {
    for (const auto& receiver : state.receivers) {
      if ((receiver->queue.waiting() & unblocked) != 0) notify(*receiver->thread);
    }
  }
  restoreKernelMask(state.used());
  coexist::updateKernelFlags();
  coexist::updateListeners();
  if (coexist::unusedSignals() != 0) thread.loopPipe.wake();  // to uninstall them
}

}  // namespace sig
