// The signal handler. This folder holds all that can run in it, and includes nothing else of ours.
//
// A handler runs on any thread, on several at once, in the middle of anything. So it takes no lock,
// allocates nothing, and makes only the calls that scripts/check-native.mjs lists.
//
// The handler records the arrival in the inbox, changes the word that polls read, and wakes the
// threads that care. Ordinary code delivers, under the lock. The few things that cannot wait are
// decided here, from the routes that ordinary code has published on the board.
//
// Every atomic is sequentially consistent, and three arguments rest on that.
//
// No poll is late. The handler fills the inbox and then changes the word. A poll that sees the
// change takes the lock, and taking the lock empties the inbox.
//
// No arrival is stranded. The handler fills the inbox and then reads whom to wake. Ordinary code
// publishes whom to wake and then looks at the inbox. One of the two sees the other.
//
// No section is cut. The handler counts itself in `deciding` and then reads the routes. Ordinary
// code withdraws a route and then waits until nobody is deciding. So a death that an old route
// causes comes before the section starts.
#include "handler/handler.h"

#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#include <cerrno>

#include "handler/death.h"
#include "handler/inbox.h"

namespace sig {

Board board;
Inbox inbox;

namespace {

// Marks the siginfo that we pass to another handler, so that ours knows when it is called back. The
// mark goes in si_errno, which no signal uses.
constexpr int kChainedMark = 0x51674163;

// The same siginfo by its address, for when ours cannot trust its arguments enough to read them.
std::atomic<const siginfo_t*> passedOn{nullptr};

// With this many of one signal unread, the keeper empties the inbox for a thread that is busy.
constexpr unsigned kBacklog = 8;

const pid_t kOurPid = getpid();

// Makes any thread but the main one mask the real-time signals that we catch, from the handler's
// return on. True if the signal was only a nudge, sent to make the thread mask them.
bool keepRealtimeOnMainThread([[maybe_unused]] const siginfo_t& info,
                              [[maybe_unused]] void* context) {
#ifdef __linux__
  const SignalSet steered = board.steered.load();
  if (!has(steered, info.si_signo) || context == nullptr) return false;
  if (syscall(SYS_gettid) == kOurPid) return false;
  for (int signo : Each(steered)) sigaddset(&static_cast<ucontext_t*>(context)->uc_sigmask, signo);
  if (info.si_code == SI_QUEUE && info.si_value.sival_ptr == &board.nudges) {
    board.nudges[info.si_signo].fetch_sub(1);
    return true;
  }
#endif
  return false;
}

// Serves libuv's SIGCHLD and a profiler. True if the signal needs nothing more.
bool passOnAtOnce(const Arrival& arrival, void* context) {
  const auto libuv = arrival.signo() == SIGCHLD ? board.libuv.load() : nullptr;
  if (libuv != nullptr) {
    const AllMasked masked;  // libuv's handler takes a lock that is not re-entrant
    libuv(SIGCHLD);
  }
  const auto profiler = arrival.signo() == SIGPROF ? board.profiler.load() : nullptr;
  if (profiler == nullptr || !arrival.described) return false;
  callOther(profiler, arrival.info, context);
#ifdef __linux__
  return arrival.info.si_code == SI_TKILL;  // a tick is sent to one thread
#else
  return true;  // a tick looks like any other signal
#endif
}

struct Route {
  bool byDefault = false;
  HandlerFunction chain = nullptr;
};

Route routeOf(const Arrival& arrival) {
  const int signo = arrival.signo();
  if (has(board.once.load(), signo) && has(board.spent.fetch_or(only(signo)), signo)) {
    return {has(board.unwantedWhenSpent.load(), signo)};
  }
  if (arrival.isChildStop() && board.chainSkipsChildStops.load()) return {};
  return {has(board.unwanted.load(), signo), board.chain[signo].load()};
}

void wakeThoseWhoCare(int signo, unsigned backlog) {
  announce();
  for (Slot* slot = board.slots.load(); slot != nullptr; slot = slot->next.load()) {
    if (has(slot->cares.load(), signo)) slot->eventLoop.wake();
  }
  if (backlog >= kBacklog || !has(board.canWait.load(), signo)) board.keeper.wake();
}

// A library that puts our handler back with signal() drops SA_SIGINFO, and one that installs its
// own in that way has no details to pass on. The last two arguments are then garbage.
bool getsDetails(int signo) {
  struct sigaction installed {};
  return sigaction(signo, nullptr, &installed) == 0 && (installed.sa_flags & SA_SIGINFO) != 0;
}

void receive(int signo, const siginfo_t* info, void* context) {
  // Between fork and exec, a child has our handlers but none of our threads.
  if (getpid() != kOurPid) return actAsKernel(signo);

  Arrival arrival = bareArrival(signo);
  if (info == nullptr || !getsDetails(signo)) {
    if (info != nullptr && info == passedOn.load()) return;
    context = nullptr;
  } else {
    if (info->si_errno == kChainedMark) return;
    arrival.info = *info;
    arrival.info.si_signo = signo;
    arrival.described = true;
  }
  if (keepRealtimeOnMainThread(arrival.info, context) || passOnAtOnce(arrival, context)) return;

  const bool alone = board.deciding.fetch_add(1) == 0;
  const Route route = routeOf(arrival);
  // Stopping swaps the disposition and swaps it back, which two handlers must not do at once.
  if (route.byDefault && (alone || has(kFatal, signo))) {
    takeDefaultAction(signo);
    board.deciding.fetch_sub(1);
    return;
  }
  // With no details to pass on, the other handler is called later, by ordinary code.
  arrival.chained = route.chain != nullptr && arrival.described;
  const unsigned backlog = inbox.push(arrival);
  board.deciding.fetch_sub(1);

  wakeThoseWhoCare(signo, backlog);
  if (arrival.chained) callOther(route.chain, arrival.info, context);  // last: it may not return
}

}  // namespace

void callOther(HandlerFunction other, siginfo_t info, void* context) {
  info.si_errno = kChainedMark;
  passedOn.store(&info);
  other(info.si_signo, &info, context);
  passedOn.store(nullptr);
}

void onSignal(int signo, siginfo_t* info, void* context) {
  const int savedErrno = errno;
  receive(signo, info, context);
  errno = savedErrno;
}

}  // namespace sig
