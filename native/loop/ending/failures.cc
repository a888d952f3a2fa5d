#include "loop/ending/failures.h"

#include <utility>

#include "delivery/commit.h"
#include "delivery/lock.h"
#include "napi/bind.h"
#include "os/notice.h"

namespace sig::ending {
namespace {

// A program that opens a loop for each job may go on failing, and catching the errors.
constexpr size_t kMostKept = 10;

struct Failure {
  const Thread* thread;
  std::string text;
};

auto& failures = *new std::map<ReceiverId, Failure>;

// A worker's error goes to its parent as the worker ends.
void forgetFailuresOf(Thread& thread) {
  for (auto next = failures.begin(); next != failures.end();) {
    next = next->second.thread == &thread ? failures.erase(next) : std::next(next);
  }
}

// Replaces the error of this loop. An empty text withdraws it.
void noteFailure(Thread& thread, ReceiverId loop, std::string text) {
  const Lock lock;
  failures.erase(loop);
  if (!text.empty() && failures.size() < kMostKept && prepareNotices() == 0) {
    failures.emplace(loop, Failure{&thread, std::move(text)});
    thread.atLeaving.insert(forgetFailuresOf);
  }
  state.loops.hasFailureToPrint = !failures.empty();
  commit(thread);
}

bool printFailures(Thread& thread) {
  {
    const Lock lock;
    if (!postFailures(&thread)) return false;
  }
  flushNotices();
  return true;
}

}  // namespace

bool postFailures(const Thread* thread) {
  const size_t before = failures.size();
  for (auto next = failures.begin(); next != failures.end();) {
    const bool isMeant = thread == nullptr || thread == state.main || next->second.thread == thread;
    if (isMeant) {
      postNotice(
          "sigaction: the job has failed with this error, which may not have been reported:\n" +
          next->second.text + "\n");
    }
    next = isMeant ? failures.erase(next) : std::next(next);
  }
  return failures.size() < before;
}

}  // namespace sig::ending

namespace sig {

void addFailureCalls(Table& table) {
  table.add<ending::noteFailure>("noteFailure");
  table.add<ending::printFailures>("printFailures");
}

}  // namespace sig
