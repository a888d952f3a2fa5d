#include "state/blocks.h"

#include <utility>

#include "state/routes.h"

namespace sig {

void setMasked(Thread& thread, SignalSet signals) {
  state.masked.replace(std::exchange(thread.masked, signals), signals);
}

void setAwaitedBy(Thread& thread, SignalSet signals) {
  state.awaited.replace(std::exchange(thread.awaited, signals), signals);
}

void addHold(Thread& thread, HoldId id, SignalSet signals) {
  if (!thread.holds.emplace(id, state.lastOpened + 1).second) return;
  state.holds.emplace(++state.lastOpened, signals);
  state.held.add(signals);
  thread.held.add(signals);
}

SignalSet removeHold(Thread& thread, HoldId id) {
  const auto own = thread.holds.extract(id);
  if (own.empty()) return 0;
  const SignalSet signals = state.holds.extract(own.mapped()).mapped();
  state.held.remove(signals);
  thread.held.remove(signals);
  return signals;
}

bool isHeldSinceArrival(const Event& event) {
  for (const auto& [number, signals] : state.holds) {
    if (number > event.lastOpened) break;
    if (has(signals, event.signo())) return true;
  }
  return false;
}

std::optional<ReceiverId> closingSinceArrival(const Event& event) {
  for (const auto& [number, closing] : state.closings) {
    if (number > event.lastOpened) break;
    if (has(closing.signals, event.signo())) return number;
  }
  return std::nullopt;
}

void dropBlocksOf(Thread& thread) {
  setMasked(thread, 0);
  setAwaitedBy(thread, 0);
  while (!thread.holds.empty()) removeHold(thread, thread.holds.begin()->first);
}

bool grantLatch(Thread& thread, HoldId id, SignalSet signals) {
  thread.seat.latched.store(signals);
  thread.seat.latch.store(0);
  // A handler that passed this seat before the store is still deciding, or has filled the inbox.
  if (board.deciding.load() != 0 || !inbox.isEmpty()) {
    thread.seat.latch.store(kRevoked);
    return false;
  }
  thread.latchFor = id;
  return true;
}

SignalSet revokeLatches() {
  SignalSet revoked = 0;
  for (const auto& thread : state.threads) {
    if (thread->latchFor == 0) continue;
    Seat& seat = thread->seat;
    const SignalSet signals = seat.latched.load();
    if ((seat.latch.fetch_or(kRevoked) & kOpen) != 0) {
      addHold(*thread, thread->latchFor, signals);
      withdrawRoutes(signals);  // they were published as if the latch were closed
      seat.latch.store(kRevoked);
    }
    thread->latchFor = 0;
    revoked |= signals;
  }
  return revoked;
}

}  // namespace sig
