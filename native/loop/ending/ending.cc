#include "loop/ending/ending.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <utility>

#include "delivery/lock.h"
#include "handler/death.h"
#include "handler/signal_set.h"
#include "loop/processes/warden.h"
#include "loop/stuck/whereabouts.h"
#include "loop/terminal/display.h"
#include "napi/bind.h"
#include "os/file_locks.h"
#include "os/notice.h"
#include "os/platform.h"

namespace sig::ending {
namespace {

// How long last words may take to be written, in steps of `kReportStep`.
constexpr int kStepsToWrite = 3;

bool hasExitHandler = false;
bool isPastDeadline = false;
Timer& exitLimit = *new Timer;

// What each thread's JavaScript has said of its failures: lib/loop/ending/failures.ts.
struct Failures {
  bool any = false;
  std::string untold;
};
auto& failures = *new std::map<const Thread*, Failures>;

SignalSet taken = 0;                       // by those who exit by the signal
std::array<Nanoseconds, NSIG> sparedAt{};  // the latest arrival that one who does not has taken

// These two are atomics, so that exiting never waits for the lock.
std::atomic<int> armedSignal{0};
std::atomic<int> expectedStatus{-1};

// The program has stopped cleanly, so QUIT and XCPU leave no core file. A status that is not known,
// -1, may be 0, and so gives way to the signal too.
void dieIfArmed(int status) {
  const int signo = armedSignal.load();
  if (signo == 0 || status > 0) return;
  platform::forbidCoreDump();
  dieBy(signo);
}

// This runs inside exit(3). By then every 'exit' listener has run, and Node has flushed what it
// can.
void atExit(int status) {
  flushNotices();
  releaseAllFileLocks();
  if (status < 0) status = expectedStatus.load();
  warden::tellOfExit(status, armedSignal.load() != 0);
  if (status <= 0 && armedSignal.load() != 0) std::fflush(nullptr);
  dieIfArmed(status);
}

// Ends the process as exit(3) would have, for when Node does not get that far.
[[noreturn]] void exitAtOnce(int status) {
  releaseAllFileLocks();
  dieIfArmed(status);
  const AllMasked masked;
  restoreTerminal(SIGTERM);
  _exit(status);
}

// Does what the program cannot, since none of its JavaScript will run again.
void cleanUpAfterForce(int stepsLeft) {
  onSignal();
  for (int step = 0; step < stepsLeft + kStepsToWrite; ++step) {
    flushNoticesUntil(now() + kReportStep);
  }
  warden::tellOfForce();
  resetDisplay();
}

[[noreturn]] void endAtDeadline(int signo, const std::string& report, int stepsLeft) {
  if (!report.empty() && prepareNotices() == 0) postNotice(report);
  const AllMasked masked;
  cleanUpAfterForce(stepsLeft);
  const auto hasFailed = [](const auto& entry) { return entry.second.any; };
  if (std::any_of(failures.begin(), failures.end(), hasFailed)) exitAtOnce(1);
  dieBy(signo);
}

// A worker that ends gives its error to its parent.
void keepFailures(Thread& thread, bool any, std::string untold) {
  const Lock lock;
  failures[&thread] = {any, std::move(untold)};
  thread.atLeaving.insert([](Thread& leaving) { failures.erase(&leaving); });
}

// False if the lines that `keepFailures` was last given have been written. The program then gets
// the error, and may end in any way, so this waits for the writer.
bool takeBackFailures(Thread& thread) {
  {
    const Lock lock;
    const auto found = failures.find(&thread);
    if (found != failures.end() && !std::exchange(found->second.untold, "").empty()) return true;
  }
  flushNotices();
  return false;
}

// Called after the 'exit' listeners of an exit by `lingerMs`. Node then waits for its thread pool
// and its workers, and any of them may be in a read that never returns. A timer ends the process if
// that wait lasts two seconds.
void limitExit(int status) {
  const Lock lock;
  exitLimit.set(2000 * kMillisecond, [status] { exitAtOnce(status & 0xff); });
}

void exitNow(int status) {
  const Lock lock;
  exitAtOnce(status & 0xff);
}

}  // namespace

void onSignal() {
  for (auto& [thread, its] : failures) {
    if (!its.untold.empty() && prepareNotices() == 0) postNotice(std::exchange(its.untold, ""));
  }
}

void onTaken(int signo, Nanoseconds arrivedAt, bool exitsBySignal) {
  if (exitsBySignal && arrivedAt <= sparedAt[signo]) return;
  if (!exitsBySignal) sparedAt[signo] = std::max(sparedAt[signo], arrivedAt);
  assign(taken, signo, exitsBySignal);
  const int first = armedSignal.load();
  if (first == 0 || !has(taken, first)) armedSignal.store(taken == 0 ? 0 : lowest(taken));
}

// A shell stops its own loop only for a job that has died by SIGINT, so a failure changes no status
// here.
void onRepeat(int signo) {
  const AllMasked masked;
  cleanUpAfterForce(0);
  dieBy(signo);
}

void onDeadline(Thread& thread, int signo, Nanoseconds deadline, bool reports) {
  if (!reports) endAtDeadline(signo, "", 0);
  if (std::exchange(isPastDeadline, true)) return;
  const std::string headline = "sigaction: still running " +
                               std::to_string(deadline / kMillisecond) + " ms after " +
                               platform::nameOf(signo) + ", so the deadline ends the job.";
  askWhere(thread, [signo, headline](const std::string& where, int stepsLeft) {
    endAtDeadline(signo, headline + (where.empty() ? "\n" : " It was " + where), stepsLeft);
  });
}

void installExitHandler() {
  if (!std::exchange(hasExitHandler, true)) platform::callAtExit(atExit);
}

void expectExitStatus(int status) { expectedStatus.store(status & 0xff); }

}  // namespace sig::ending

namespace sig {

void addEndingCalls(Table& table) {
  table.add<ending::keepFailures>("keepFailures");
  table.add<ending::takeBackFailures>("takeBackFailures");
  table.add<ending::limitExit>("limitExit");
  table.add<ending::exitNow>("exitNow");
}

}  // namespace sig
