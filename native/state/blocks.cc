#include "state/blocks.h"

#include <utility>

namespace sig {

void setMasked(Thread& thread, SignalSet signals) {
  state.masked.replace(std::exchange(thread.masked, signals), signals);
}

void setAwaitedBy(Thread& thread, SignalSet signals) {
  state.awaited.replace(std::exchange(thread.awaited, signals), signals);
}

void addGroup(Thread& thread, GroupId id, SignalSet signals) {
  if (!thread.groups.emplace(id, state.lastOpened + 1).second) return;
  state.groups.emplace(++state.lastOpened, signals);
  state.held.add(signals);
  thread.held.add(signals);
}

SignalSet removeGroup(Thread& thread, GroupId id) {
  const auto own = thread.groups.extract(id);
  if (own.empty()) return 0;
  const SignalSet signals = state.groups.extract(own.mapped()).mapped();
  state.held.remove(signals);
  thread.held.remove(signals);
  return signals;
}

bool isHeldSinceArrival(const Event& event) {
  for (const auto& [number, signals] : state.groups) {
    if (number > event.lastOpened) break;
    if (has(signals, event.signo())) return true;
  }
  return false;
}

std::optional<ReceiverId> closingSinceArrival(const Event& event) {
  for (const auto& [number, closing] : state.loops.closings) {
    if (number > event.lastOpened) break;
    if (has(closing.signals, event.signo())) return number;
  }
  return std::nullopt;
}

// A pending signal is held by any closing loop, which would otherwise swallow it. A signal that
// another loop has taken is held only by the loops that were closing when it arrived, so that
// `onEnd`s that always overlap cannot keep it for ever.
SignalSet behindClosings() {
  SignalSet behind = state.waiting() & state.loops.closing.any();
  for (int signo : Each(behind & state.loops.passed.waiting())) {
    assign(behind, signo, closingSinceArrival(state.loops.passed.first(signo)).has_value());
  }
  return behind;
}

void dropBlocksOf(Thread& thread) {
  setMasked(thread, 0);
  setAwaitedBy(thread, 0);
  while (!thread.groups.empty()) removeGroup(thread, thread.groups.begin()->first);
}

}  // namespace sig
