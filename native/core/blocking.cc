#include "core/blocking.h"

#include <poll.h>

#include "coexist/dispositions.h"
#include "core/commit.h"
#include "core/kernel_mask.h"
#include "core/turn.h"

namespace sig {

int setBlocked(Thread& thread, SignalSet signals) {
  signals &= platform::catchableSignals();
  // Only this thread writes `blocked`, so it may read it without the turn.
  const SignalSet before = thread.blocked;
  // Unmask first: what the kernel held then joins the pending set, and comes out in number order.
  maskTerminalAccess(before & signals);
  int error = 0;
  {
    const Turn turn;
    SignalSet added = signals & ~before;
    if ((added & kStopRequests) != 0) added |= only(SIGCONT);
    error = coexist::installForBlock(added);
    if (error == 0) thread.blocked = signals;
    commit(thread);
  }
  maskTerminalAccess(thread.blocked);
  return error;
}

SignalSet pendingSignals() {
  // In the order that a signal travels, so that one on the move is not missed.
  const SignalSet inKernel = kernelPending();
  const Turn turn;
  return inKernel | state.pending.waiting();
}

int setAwaited(Thread& thread, SignalSet signals) {
  signals &= platform::catchableSignals();
  const Turn turn;
  const int error = coexist::install(signals);
  if (error == 0) thread.awaited = signals;
  commit(thread);
  return error;
}

std::optional<Event> takePending(Thread& thread) {
  { const Unmasked fromKernel(thread.awaited & kernelPending()); }
  const Turn turn;
  const SignalSet found = state.pending.waiting() & thread.awaited;
  if (found == 0) return std::nullopt;
  return state.pending.pop(lowest(found));
}

int waitForChange(Thread& thread, std::int32_t seen, int timeoutMs) {
  {
    const Turn turn;
    if (changeWord.load() != seen) return 0;
    if (const int error = thread.waitPipe.open()) return error;
    thread.waiting = true;
  }
  pollfd watched{thread.waitPipe.descriptor(), POLLIN, 0};
  const int error = poll(&watched, 1, timeoutMs) < 0 && errno != EINTR ? errno : 0;
  const Turn turn;
  thread.waiting = false;
  thread.waitPipe.drain();
  return error;
}

double deliveries(Thread& thread) {
  const Turn turn;
  return static_cast<double>(thread.deliveries);
}

}  // namespace sig
