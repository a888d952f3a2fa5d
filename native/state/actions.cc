#include "state/actions.h"

#include <algorithm>

#include "state/routes.h"

namespace sig {
namespace {

void summarize(int signo) {
  Actions& actions = state.actions[signo];
  const Action& original = actions.original;
  const auto differs = [&](const Action& action) {
    if (action.kind != original.kind) return true;
    return action.kind == ActionKind::Native &&
           (action.native != original.native || action.flags != original.flags);
  };
  const Action& current = actions.current();
  const bool runsCode = current.kind == ActionKind::Script || current.kind == ActionKind::Native;

  assign(state.acted, signo, std::any_of(actions.set.begin(), actions.set.end(), differs));
  assign(state.handled, signo, differs(current) && current.kind != ActionKind::Default);
  assign(state.scripted, signo, current.kind == ActionKind::Script);
  assign(state.foreign, signo, current.kind == ActionKind::Native);
  assign(state.ignored, signo, current.kind == ActionKind::Ignore);
  assign(state.resets, signo, runsCode && (current.flags & kResetHand) != 0);
  assign(state.interrupting, signo, runsCode && (current.flags & kRestart) == 0);
  withdrawRoutes(only(signo));
}

template <typename Test>
void dropActions(int signo, Test test) {
  auto& set = state.actions[signo].set;
  if (set.empty()) return;
  for (auto action = set.begin(); action != set.end();) {
    const bool dropped = test(*action);
    if (dropped && action->receiver != nullptr) --action->receiver->actions;
    action = dropped ? set.erase(action) : action + 1;
  }
  summarize(signo);
}

}  // namespace

void replaceAction(Thread& thread, int signo, std::optional<Action> action) {
  dropActions(signo, [&](const Action& other) { return other.setBy == &thread; });
  if (!action) return;
  action->setBy = &thread;
  if (action->receiver != nullptr) ++action->receiver->actions;
  state.actions[signo].set.push_back(*action);
  summarize(signo);
}

void replaceOriginal(int signo, const Action& original) {
  state.actions[signo].original = original;
  summarize(signo);
}

void resetAction(int signo) {
  Action& action = state.actions[signo].current();
  if (action.receiver != nullptr) --action.receiver->actions;
  action.kind = ActionKind::Default;
  action.receiver = nullptr;
  summarize(signo);
}

void dropActionsOf(Thread& thread) {
  for (int signo = 1; signo < NSIG; ++signo) {
    dropActions(signo, [&](const Action& action) {
      return action.setBy == &thread ||
             (action.receiver != nullptr && action.receiver->thread == &thread);
    });
  }
}

}  // namespace sig
