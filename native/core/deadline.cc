#include "core/deadline.h"

#include <algorithm>

#include "core/default_action.h"
#include "core/helper_thread.h"
#include "core/state.h"
#include "core/turn.h"

namespace sig {
namespace {

void step();
HelperThread helper(step);

// Dies if a deadline has passed. Otherwise gives the milliseconds to the next one, or -1.
int enforceDeadlines() {
  constexpr Nanoseconds kLongestSleep = 3'600'000 * kMillisecond;
  const Turn turn;
  std::optional<Nanoseconds> soonest;
  for (const auto& receiver : state.receivers) {
    const Loop& loop = receiver->loop;
    if (!loop.deadline || !loop.first) continue;
    const int signo = loop.first->signo();
    const Nanoseconds left = *loop.deadline - (now() - loop.seenAt[signo]);
    if (left <= 0) dieBy(signo);
    soonest = std::min(left, soonest.value_or(kLongestSleep));
  }
  return soonest ? static_cast<int>(*soonest / kMillisecond) + 1 : -1;
}

void step() { helper.sleep(enforceDeadlines()); }

}  // namespace

int prepareDeadlines() { return helper.start(); }

void startDeadline() { helper.wake(); }

}  // namespace sig
