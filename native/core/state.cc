#include "core/state.h"

#include <algorithm>

namespace sig {

State& state = *new State;

// A cache line of its own, so that a poll is not slowed by other threads taking the turn.
alignas(128) std::atomic<std::int32_t> changeWord{0};

void announce() {
  bumpWord();
  for (const auto& thread : state.threads) {
    if (thread->waiting) thread->waitPipe.wake();
  }
}

void notify(Thread& thread) {
  announce();
  thread.loopPipe.wake();
}

void summarize() {
  state.blocked = state.awaited = state.subscribed = state.inLoops = state.heldByLoops = 0;
  for (const auto& thread : state.threads) {
    state.blocked |= thread->blocked;
    state.awaited |= thread->awaited;
  }
  for (const auto& receiver : state.receivers) {
    state.subscribed |= receiver->signals;
    if (receiver->kind == ReceiverKind::Loop) state.inLoops |= receiver->signals;
    if (receiver->loop.holdsListeners) state.heldByLoops |= receiver->signals;
  }
}

void summarizeAction(int signo) {
  Actions& actions = state.actions[signo];
  const Action& original = actions.original;
  const auto differs = [&](const Action& action) {
    if (action.kind != original.kind) return true;
    return action.kind == ActionKind::Native &&
           (action.native.function != original.native.function || action.flags != original.flags);
  };
  const Action& current = actions.current();
  const bool runsCode = current.kind == ActionKind::Script || current.kind == ActionKind::Native;

  assign(state.acted, signo, std::any_of(actions.set.begin(), actions.set.end(), differs));
  assign(state.handled, signo, differs(current) && current.kind != ActionKind::Default);
  assign(state.interrupting, signo, runsCode && (current.flags & kRestart) == 0);
  assign(state.onStack, signo, runsCode && (current.flags & kOnStack) != 0);
  assign(state.ignored, signo, current.kind == ActionKind::Ignore);
}

}  // namespace sig
