// What a `Checkpoint` needs and Node lacks: locks, ACLs, and a timer that a poll can see. Its
// JavaScript chooses the id. The timer and the lock file end with the thread, after its 'exit'
// listeners.
#include <map>
#include <utility>

#include "delivery/keeper.h"
#include "delivery/lock.h"
#include "loop/ending/ending.h"
#include "napi/bind.h"
#include "os/file_acls.h"
#include "os/file_locks.h"

namespace sig {
namespace {

auto& dueTimers = *new std::map<const Thread*, std::map<std::int64_t, Timer>>;

void closeCheckpointsOf(Thread& thread) {
  dueTimers.erase(&thread);
  releaseFileLocksOf(&thread);
}

int lockFile(Thread& thread, std::int64_t id, int descriptor, std::string path) {
  {
    const Lock lock;
    ending::installExitHandler();
    thread.atLeaving.insert(closeCheckpointsOf);
  }
  return takeFileLock({&thread, id}, descriptor, std::move(path));
}

// Starts the timer anew. When it runs out, the poll word changes. Returns 0 or an errno.
int startDueTimer(Thread& thread, std::int64_t id, double ms) {
  const Lock lock;
  if (const int error = startKeeper()) return error;
  thread.atLeaving.insert(closeCheckpointsOf);
  dueTimers[&thread][id].set(fromMilliseconds(ms), announce);
  return 0;
}

bool isDueTimerRunning(Thread& thread, std::int64_t id) {
  const Lock lock(Lock::For::Reading);
  const auto& timers = dueTimers[&thread];
  const auto found = timers.find(id);
  return found != timers.end() && found->second.dueAt().value_or(0) > now();
}

void closeCheckpoint(Thread& thread, std::int64_t id) {
  releaseFileLock({&thread, id});
  const Lock lock;
  dueTimers[&thread].erase(id);
}

}  // namespace

void addCheckpointCalls(Table& table) {
  table.add<lockFile>("lockFile");
  table.add<lockOutput>("lockOutput");
  table.add<copyAcl>("copyAcl");
  table.add<startDueTimer>("startDueTimer");
  table.add<isDueTimerRunning>("isDueTimerRunning");
  table.add<closeCheckpoint>("closeCheckpoint");
}

}  // namespace sig
