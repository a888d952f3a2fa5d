#include "state/state.h"

#include <algorithm>

namespace sig {

State& state = *new State;

void notify(Thread& thread) {
  announce();
  thread.slot.eventLoop.wake();
}

void wakeForMaintenance(Thread& thread) {
  thread.needsMaintenance = true;
  thread.slot.eventLoop.wake();
}

Slot& findSlot() {
  for (Slot* slot = board.slots.load(); slot != nullptr; slot = slot->next.load()) {
    const auto hasIt = [&](const auto& thread) { return &thread->slot == slot; };
    if (std::none_of(state.threads.begin(), state.threads.end(), hasIt)) return *slot;
  }
  auto* slot = new Slot;
  slot->next.store(board.slots.load());
  board.slots.store(slot);
  return *slot;
}

}  // namespace sig
