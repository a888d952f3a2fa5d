// Writing the handler's routes on the board.
#pragma once

#include "handler/board.h"

namespace sig {

// Sets a field of the board, and tells whether that changed it.
template <typename Value>
bool post(std::atomic<Value>& field, Value value) {
  if (field.load() == value) return false;
  field.store(value);
  return true;
}

// Returns when no handler can still be following a route that has been taken off the board.
void awaitHandlers();

// Has the handler only record these signals, until the lock is left.
void withdrawRoutes(SignalSet signals);

}  // namespace sig
