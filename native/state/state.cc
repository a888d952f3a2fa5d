#include "state/state.h"

#include <algorithm>

namespace sig {

State& state = *new State;

void notify(Thread& thread) {
  announce();
  thread.seat.eventLoop.wake();
}

void wakeForChores(Thread& thread) {
  thread.hasChores = true;
  thread.seat.eventLoop.wake();
}

Seat& findSeat() {
  for (Seat* seat = board.seats.load(); seat != nullptr; seat = seat->next.load()) {
    const auto sitsThere = [&](const auto& thread) { return &thread->seat == seat; };
    if (std::none_of(state.threads.begin(), state.threads.end(), sitsThere)) return *seat;
  }
  auto* seat = new Seat;
  seat->next.store(board.seats.load());
  board.seats.store(seat);
  return *seat;
}

}  // namespace sig
