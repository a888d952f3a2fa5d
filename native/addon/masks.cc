// The process-wide mask, the pending set, and the blocking waits.
#include <poll.h>

#include "delivery/commit.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "state/blocks.h"

namespace sig {
namespace {

// Replaces this thread's mask, and delivers what that releases. Returns 0 or an errno.
int setBlocked(Thread& thread, SignalSet signals) {
  signals &= platform::catchableSignals();
  // Unmask first: what was pending in the kernel then joins the pending set, and comes out in
  // number order.
  maskTerminalAccess(Blocker::Mask, thread.masked & signals);  // only this thread writes `masked`
  int error = 0;
  {
    const Lock lock;
    error = catchForBlock(signals & ~thread.masked);
    if (error == 0) setMasked(thread, signals);
    commit(thread);
  }
  maskTerminalAccess(Blocker::Mask, thread.masked);
  return error;
}

SignalSet pendingSignals() {
  // The kernel is asked before the core. A signal travels in that order, so one on the move is not
  // missed.
  const SignalSet inKernel = kernelPending();
  const Lock lock;
  return inKernel | state.waiting();
}

// While this is false, the poll word changes whenever `pendingSignals` would answer differently.
bool canKernelHoldSignals() { return maskedByUs() != 0 || kernelMask() != 0; }

// For sigwait: these signals stay pending until `takePending`. Returns 0 or an errno.
int setAwaited(Thread& thread, SignalSet signals) {
  signals &= platform::catchableSignals();
  const Lock lock;
  const int error = catchSignals(signals);
  if (error == 0) setAwaitedBy(thread, signals);
  commit(thread);
  return error;
}

std::optional<Event> takePending(Thread& thread) {
  { const Unmasked fromKernel(thread.awaited & kernelPending()); }
  const Lock lock;
  const SignalSet found = state.waiting() & thread.awaited;
  if (found == 0) return std::nullopt;
  return takeWaiting(lowest(found));
}

// Sleeps until the poll word is not `seen`, or for the time given. Returns 0 or an errno.
int waitForChange(Thread& thread, std::int32_t seen, int timeoutMs) {
  if (const int error = thread.waitPipe.open()) return error;
  int error = 0;
  // `waiting` is set before the word is read, since `announce` changes the word and then looks for
  // waiters.
  thread.slot.waiting.store(true);
  if (board.word.load() == seen) {
    pollfd watched{thread.waitPipe.descriptor(), POLLIN, 0};
    if (poll(&watched, 1, timeoutMs) < 0 && errno != EINTR) error = errno;
    thread.waitPipe.drain();
  }
  thread.slot.waiting.store(false);
  return error;
}

// How many events were ever delivered to this thread.
double deliveries(Thread& thread) {
  const Lock lock;
  return static_cast<double>(thread.deliveries);
}

}  // namespace

void addMaskCalls(Table& table) {
  table.add<setBlocked>("setBlocked");
  table.add<pendingSignals>("pendingSignals");
  table.add<canKernelHoldSignals>("canKernelHoldSignals");
  table.add<setAwaited>("setAwaited");
  table.add<takePending>("takePending");
  table.add<waitForChange>("waitForChange");
  table.add<deliveries>("deliveries");
  table.add<kernelMask>("kernelMask");
  table.add<setKernelMask>("setKernelMask");
  table.add<clearKernelMask>("clearKernelMask");
}

}  // namespace sig
