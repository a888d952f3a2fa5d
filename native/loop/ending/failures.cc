#include "loop/ending/failures.h"

#include <utility>

#include "delivery/commit.h"
#include "delivery/lock.h"
#include "napi/bind.h"
#include "os/notice.h"

namespace sig::ending {
namespace {

struct Failure {
  const Thread* thread;
  std::string text;
};

auto& failures = *new std::map<std::int64_t, Failure>;
std::int64_t lastKey = 0;

// A worker answers for its own errors, and the main thread for all.
bool answersFor(const Thread* thread, const Failure& failure) {
  return thread == state.main || thread == failure.thread;
}

std::string textFor(const Thread* thread) {
  std::string text;
  for (const auto& [key, failure] : failures) {
    if (answersFor(thread, failure)) text += failure.text;
  }
  return text;
}

// Also when a worker ends, since its error then goes to its parent.
void forgetFailuresOf(Thread& thread) {
  for (auto next = failures.begin(); next != failures.end();) {
    next = answersFor(&thread, next->second) ? failures.erase(next) : std::next(next);
  }
}

void publish(Thread& thread) {
  state.loops.hasFailureToPrint = !failures.empty();
  commit(thread);
}

// Returns the key for `dropFailure`.
std::int64_t keepFailure(Thread& thread, std::string text) {
  const Lock lock;
  prepareNotices();  // a forced stop has little time to start the writer
  failures.emplace(++lastKey, Failure{&thread, std::move(text)});
  thread.atLeaving.insert(forgetFailuresOf);
  publish(thread);
  return lastKey;
}

void dropFailure(Thread& thread, std::int64_t key) {
  const Lock lock;
  failures.erase(key);
  publish(thread);
}

std::string readFailures(Thread& thread) {
  const Lock lock;
  return textFor(&thread);
}

void forgetFailures(Thread& thread) {
  const Lock lock;
  forgetFailuresOf(thread);
  publish(thread);
}

}  // namespace

bool postFailures() {
  if (failures.empty()) return false;
  if (prepareNotices() == 0) postNotice(textFor(state.main));
  failures.clear();
  return true;
}

}  // namespace sig::ending

namespace sig {

void addFailureCalls(Table& table) {
  table.add<ending::keepFailure>("keepFailure");
  table.add<ending::dropFailure>("dropFailure");
  table.add<ending::readFailures>("readFailures");
  table.add<ending::forgetFailures>("forgetFailures");
}

}  // namespace sig
