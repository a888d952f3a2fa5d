#include "loop/ending/ending.h"

#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <utility>

#include "delivery/lock.h"
#include "handler/death.h"
#include "handler/signal_set.h"
#include "loop/ending/failures.h"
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

// These two are atomics, so that exiting never waits for the lock.
std::atomic<int> armedSignal{0};
std::atomic<int> expectedStatus{-1};

void awaitWriting(int steps) {
  for (int step = 0; step < steps; ++step) flushNoticesUntil(now() + kReportStep);
}

// Does what the program cannot, since none of its JavaScript will run again.
void cleanUpAfterForce() {
  warden::tellOfForce();
  resetDisplay();
}

[[noreturn]] void dieByForce(int signo) {
  const AllMasked masked;
  cleanUpAfterForce();
  dieBy(signo);
}

// This runs inside exit(3). By then every 'exit' listener has run, and Node has flushed what it
// can.
void atExit(int status) {
  releaseAllFileLocks();
  const int signo = armedSignal.load();
  if (signo == 0 || (status < 0 ? expectedStatus.load() : status) != 0) return;
  std::fflush(nullptr);
  dieBy(signo);
}

// Ends the process as exit(3) would have, for when Node does not get that far.
[[noreturn]] void exitAtOnce(int status) {
  releaseAllFileLocks();
  const int signo = armedSignal.load();
  if (signo != 0 && status == 0) dieBy(signo);
  const AllMasked masked;
  restoreTerminal(SIGTERM);
  _exit(status);
}

[[noreturn]] void endAtDeadline(int signo, const std::string& report, int stepsLeft) {
  if (!report.empty() && prepareNotices() == 0) postNotice(report);
  const bool hasFailed = postFailures();
  if (hasFailed || !report.empty()) awaitWriting(stepsLeft + kStepsToWrite);
  if (!hasFailed) dieByForce(signo);
  const AllMasked masked;
  cleanUpAfterForce();
  exitAtOnce(1);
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

// A shell stops its own loop only for a job that has died by SIGINT, so a failure changes no status
// here.
void onRepeat(int signo) {
  if (postFailures()) awaitWriting(kStepsToWrite);
  dieByForce(signo);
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

void armExitBySignal(int signo) {
  int none = 0;
  armedSignal.compare_exchange_strong(none, signo);
}

void expectExitStatus(int status) { expectedStatus.store(status & 0xff); }

}  // namespace sig::ending

namespace sig {

void addEndingCalls(Table& table) {
  table.add<ending::limitExit>("limitExit");
  table.add<ending::exitNow>("exitNow");
}

}  // namespace sig
