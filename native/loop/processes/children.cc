// The native part of `shieldChildren`. JavaScript has libuv start each child in a session of its
// own, and these calls keep the warden informed.
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <mutex>

#include "loop/processes/warden.h"
#include "loop/terminal/typing.h"
#include "napi/bind.h"
#include "os/platform.h"
#include "os/processes.h"

namespace sig {
namespace {

using warden::News;

std::atomic<int> callers{0};
std::once_flag forkIsHooked;

// The call of child_process that a thread is making.
struct Call {
  const int caller = ++callers;
  bool isUnderWay = false;
  bool shields = false;
  bool hasTerminal = false;  // the child is shielded, and its stdin is a terminal

  // A worker that is terminated during the call runs no more JavaScript.
  ~Call() {
    if (isUnderWay) warden::tell({News::Returned, caller});
  }
};

thread_local Call thisCall;
thread_local bool isForkOurs = false;  // apart from `thisCall`, whose first use allocates

void tellOfChild(News news, pid_t child) {
  const auto process =
      child > 0 && platform::canSeeProcesses() ? platform::findProcess(child) : std::nullopt;
  warden::tell({news, thisCall.caller, child, process ? process->startedAt : 0});
}

// Where libuv forks, this fork handler closes two gaps. libuv calls setsid a little later, and the
// child would keep the signals that were sent to the job's process group until then. And the child
// is named at once, so the warden need not look for it.
void inForkedChild() {
  if (!isForkOurs) return;
  setsid();
  tellOfChild(News::Named, getpid());
  if (!thisCall.shields) return;
  sigset_t pending;
  sigpending(&pending);
  for (int signo : Each(platform::fromSigset(pending))) {
    signal(signo, SIG_IGN);
    signal(signo, SIG_DFL);
  }
}

// Starts the warden if need be, and tells it of a call that is about to start a child in a new
// session: to shield the child, or by the program's own wish. `input` is the job's descriptor that
// the child gets as stdin, or -1. Returns why there is no warden, or nothing.
std::string beginChild(Thread& thread, bool shields, int input) {
  std::call_once(forkIsHooked, [] { pthread_atfork(nullptr, nullptr, inForkedChild); });
  std::string problem = warden::ensureStarted();
  const News news = shields ? News::StartingShielded : News::StartingDetached;
  warden::tell({news, thisCall.caller, 0, platform::startTimeNow()});
  thisCall.shields = shields;
  thisCall.hasTerminal = shields && input >= 0 && isatty(input) != 0;
  if (thisCall.hasTerminal) job::beginReader(thread);
  thisCall.isUnderWay = isForkOurs = true;
  return problem;
}

// Tells the warden that the call which `beginChild` announced has returned. `child` is 0 unless the
// child is still to be waited for.
void endChildCall(Thread& thread, int child) {
  if (thisCall.hasTerminal) job::nameReader(thread, child);
  thisCall.isUnderWay = isForkOurs = false;
  tellOfChild(News::Returned, std::max(child, 0));
}

// A vm timeout can cut a call between `beginChild` and `endChildCall`. This keeps the fork handler
// from taking the thread's next child for the child of that call.
void disownForks() { isForkOurs = false; }

void setChildReferenced(int child, bool referenced) {
  warden::tell({referenced ? News::Referenced : News::Unreferenced, 0, child});
}

void childEnded(int child) {
  warden::tell({News::Ended, 0, child});
  job::forgetEndedReaders();
}

// Has the warden keep track of the present children's descendants even after those children end.
// Called before a step is cancelled, which may kill a shell and leave its pipeline behind.
void keepDescendants() { warden::tell({News::Cancelling}); }

bool leadsSession(int child) { return child > 0 && getsid(child) == child; }

// Whether the descriptor is the job's terminal, and another job has the foreground.
bool isInBackgroundOf(int descriptor) {
  const pid_t foreground = tcgetpgrp(descriptor);
  return foreground > 0 && foreground != getpgrp();
}

}  // namespace

void addChildrenCalls(Table& table) {
  table.add<beginChild>("beginChild");
  table.add<endChildCall>("endChildCall");
  table.add<disownForks>("disownForks");
  table.add<setChildReferenced>("setChildReferenced");
  table.add<childEnded>("childEnded");
  table.add<keepDescendants>("keepDescendants");
  table.add<leadsSession>("leadsSession");
  table.add<isInBackgroundOf>("isInBackgroundOf");
  table.add<platform::canSeeProcesses>("canSeeProcesses");
}

}  // namespace sig
