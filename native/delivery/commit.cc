#include "delivery/commit.h"

#include <algorithm>

#include "coexist/dispositions.h"
#include "coexist/idle.h"
#include "coexist/listeners.h"
#include "delivery/keeper.h"
#include "os/kernel_mask.h"
#include "state/receivers.h"

namespace sig {

int catchSignals(SignalSet signals) {
  // Asking the kernel whether the handler is still there would be most of a short loop's cost.
  signals &= ~coexist::busySignals() | coexist::unreadyForBlock() | only(SIGINT);
  if (signals == 0) return 0;
  if (const int error = startKeeper()) return error;
  coexist::install(signals);
  return 0;
}

int catchForBlock(SignalSet signals) {
  if ((signals & kStopRequests) != 0) signals |= only(SIGCONT);
  return catchSignals(signals & coexist::unreadyForBlock());
}

void commit(Thread& thread) {
  restoreKernelMask(state.used());
  coexist::sweepLater(thread);
  // The main thread's JavaScript sees to its own changes at once.
  if (state.main != nullptr && state.main != &thread && coexist::standInsAreStale()) {
    wakeForMaintenance(*state.main);
  }
}

int changeSubscription(Receiver& receiver, SignalSet signals) {
  const SignalSet cancels = receiver.kind == ReceiverKind::Pool ? only(SIGCONT) : 0;
  if (const int error = catchSignals((signals & ~receiver.signals) | cancels)) return error;
  setSubscription(receiver, signals);
  commit(*receiver.thread);
  return 0;
}

std::uint64_t toSequence(double horizon) {
  return horizon > 0 ? static_cast<std::uint64_t>(std::min(horizon, 0x1p63)) : 0;
}

}  // namespace sig
