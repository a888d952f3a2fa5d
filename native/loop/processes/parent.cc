#include "loop/processes/parent.h"

#include <unistd.h>

#include <utility>

#include "delivery/lock.h"
#include "delivery/rule.h"
#include "napi/bind.h"
#include "os/processes.h"
#include "os/waiting.h"

namespace sig::job {
namespace {

constexpr Nanoseconds kInterval = 100 * kMillisecond;

// The parent at the time the package loaded, so that a parent that ends before the loop opens
// counts too.
const pid_t kParent = getppid();

struct Watch {
  // A process gets a new parent as soon as its own ends. So these are pairs of a process and the
  // parent that it had, and no id is trusted after its process has gone.
  std::vector<std::pair<pid_t, pid_t>> links;
  bool traced = false;
  bool hasSeenEnd = false;
  std::set<Loop*> loops;  // those that the parent's end has yet to stop
  Timer timer;
};

Watch& watch = *new Watch;

void traceAncestors() {
  watch.traced = true;
  if (!platform::canSeeProcesses()) return;
  for (pid_t id = kParent;;) {
    const auto process = platform::findProcess(id);
    if (!process || process->parent <= 0 || getpgid(process->parent) != getpgrp()) return;
    watch.links.emplace_back(id, process->parent);
    id = process->parent;
  }
}

bool ancestorHasEnded() {
  for (const auto& [id, parent] : watch.links) {
    // If the process is gone, the link before this one shows that. Failing to read the process may
    // be no more than EMFILE.
    const auto process = platform::findProcess(id);
    if (process && process->parent != parent) return true;
  }
  return getppid() != kParent;
}

void stopLoopsIfOrphaned() {
  watch.hasSeenEnd = watch.hasSeenEnd || ancestorHasEnded();
  if (watch.hasSeenEnd) {
    for (Loop* loop : std::exchange(watch.loops, {})) {
      // A launcher that passes on a signal and then ends has made one request. But a signal that
      // the loop has not taken yet may still go to `sigwait`, so that loop is looked at again.
      if (!loop->isAlerted()) {
        requestStop(loop->receiver(), bareEvent(SIGTERM));
      } else if (!loop->firstTaken()) {
        watch.loops.insert(loop);
      }
    }
  }
  if (!watch.loops.empty()) watch.timer.set(kInterval, stopLoopsIfOrphaned);
}

// False from PID 1 of a container, for one.
bool canSeeParent() { return kParent != 0; }

// Called when a pipe has closed. If a loop has `stopWithParent`, waits until it is clear whether
// the cause was the parent's death, which shows a moment later. False if there was nothing to wait
// for: no loop has the option, or the death has shown already.
bool awaitParentsEnd() {
  const auto isWatched = [] {
    const Lock lock;
    if (!watch.loops.empty()) stopLoopsIfOrphaned();
    return !watch.loops.empty() && !watch.hasSeenEnd;
  };
  const Nanoseconds giveUpAt = now() + 500 * kMillisecond;
  if (!isWatched()) return false;
  while (isWatched() && now() < giveUpAt) nap(kMillisecond);
  return true;
}

}  // namespace

void watchParent(Loop& loop) {
  if (!canSeeParent()) return;
  if (!watch.traced) traceAncestors();
  watch.loops.insert(&loop);
  loop.atEnd([&loop] {
    watch.loops.erase(&loop);
    if (watch.loops.empty()) watch.timer.cancel();
  });
  stopLoopsIfOrphaned();
}

}  // namespace sig::job

namespace sig {

void addParentCalls(Table& table) {
  table.add<job::canSeeParent>("canSeeParent");
  table.add<job::awaitParentsEnd>("awaitParentsEnd");
}

}  // namespace sig
