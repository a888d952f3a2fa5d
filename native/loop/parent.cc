#include "loop/parent.h"

#include <unistd.h>

#include <utility>

#include "delivery/rule.h"
#include "os/processes.h"
#include "state/receivers.h"

namespace sig::job {
namespace {

constexpr Nanoseconds kInterval = 100 * kMillisecond;

// From when the package loaded, so that a parent that ends before the loop opens counts too.
const pid_t kParent = getppid();

struct Watch {
  // A process gets a new parent as soon as its own ends. So these are pairs of a process and the
  // parent that it had, and no id is trusted after its process has gone.
  std::vector<std::pair<pid_t, pid_t>> links;
  bool traced = false;
  std::set<ReceiverId> loops;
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
    // If it is gone, the link before it shows that. Failing to read it may be no more than EMFILE.
    const auto process = platform::findProcess(id);
    if (process && process->parent != parent) return true;
  }
  return getppid() != kParent;
}

void look() {
  if (!ancestorHasEnded()) return watch.timer.set(kInterval, look);
  for (const ReceiverId id : std::exchange(watch.loops, {})) {
    Receiver& receiver = *findReceiver(id);
    // A launcher that passes on a signal and then ends has made one request.
    if (!receiver.loop.alert) requestStop(receiver, bareEvent(SIGTERM));
  }
}

}  // namespace

bool watchParent(Receiver& loop) {
  if (kParent == 0) return false;
  if (!watch.traced) traceAncestors();
  watch.loops.insert(loop.id);
  look();
  return true;
}

bool lookAtParent() {
  if (!watch.loops.empty()) look();
  return !watch.loops.empty();
}

void unwatchParent(ReceiverId loop) {
  watch.loops.erase(loop);
  if (watch.loops.empty()) watch.timer.cancel();
}

}  // namespace sig::job
