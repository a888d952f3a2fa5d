// `loop.cancellable`. The keeper only asks. The thread itself decides, in an interrupt, whether its
// stack may be cut, so the call cannot return between the decision and the termination. If the
// stack may not be cut, the keeper asks again, until the call is over.
#include "loop/stuck/cancellable.h"

#include <algorithm>
#include <utility>

#include "delivery/lock.h"
#include "loop/loop.h"
#include "loop/stuck/interrupts.h"
#include "napi/bind.h"

namespace sig {
namespace {

struct Call {
  ReceiverId loop;
  std::uint64_t lastOpened;  // sections with a higher number were opened inside the call
  // We have asked V8 to terminate, and this call must cancel the termination.
  bool abandoned = false;
};

struct Calls {
  std::vector<Call> open;  // the outermost first
  Timer nextTry;
};

auto& callsByThread = *new std::map<const Thread*, Calls>;

void forgetCallsOf(Thread& thread) { callsByThread.erase(&thread); }

bool isCancelled(Thread& thread, ReceiverId id) {
  const Loop* loop = findLoop(thread, id);
  return loop != nullptr && loop->hasCancelledStepUnderWay();
}

bool hasSectionInside(const Thread& thread, const Call& call) {
  return std::any_of(thread.groups.begin(), thread.groups.end(),
                     [&](const auto& group) { return group.second > call.lastOpened; });
}

// How many calls there are from the innermost to the first that is cancelled; 0 if none is, or if a
// section is open inside the cancelled call.
size_t callsToCut(Thread& thread) {
  const auto& open = callsByThread[&thread].open;
  for (auto call = open.rbegin(); call != open.rend(); ++call) {
    if (!isCancelled(thread, call->loop)) continue;
    return hasSectionInside(thread, *call) ? 0 : call - open.rbegin() + 1;
  }
  return 0;
}

// The frame of `AtomicLoop.prototype.cancellable`, which calls `callCancellably` itself.
bool isBoundary(const Frame& frame) {
  return frame.function == "cancellable" && authorOf(frame) == Author::Package;
}

// Whether the innermost `calls` calls are running nothing but the user's code. With `opening`, the
// package's frames on top do not count: they are about to open a section, and have changed nothing.
bool runsOnlyUsersCode(const Engine& engine, size_t calls, bool opening) {
  for (int limit = 1;; limit *= 16) {
    const std::vector<Frame> frames = engine.stack(limit);
    size_t left = calls;
    bool onTop = true;
    for (const Frame& frame : frames) {
      const Author author = authorOf(frame);
      if (author == Author::User) {
        onTop = false;
      } else if (!onTop && isBoundary(frame)) {
        if (--left == 0) return true;
      } else if (!onTop || !opening || author == Author::Node || isBoundary(frame)) {
        return false;
      }
    }
    if (frames.size() < static_cast<size_t>(limit)) return false;
  }
}

// Has V8 terminate if a call is cancelled, and may be cut here.
void terminateIfSafe(Thread& thread, const Engine& engine, bool opening) {
  size_t calls = 0;
  {
    const Lock lock(Lock::For::Reading);
    calls = callsToCut(thread);
  }
  if (calls == 0 || !runsOnlyUsersCode(engine, calls, opening)) return;
  const Lock lock(Lock::For::Reading);
  auto& open = callsByThread[&thread].open;
  open[open.size() - calls].abandoned = true;
  engine.terminate();
}

// The user's code may run only for moments between calls into Node, so the tries follow each other
// closely, but take no more than a quarter of the thread's time. The tries go on after a
// termination too, which an addon on the stack could swallow.
void tryInInterrupt(Thread& thread, const Engine& engine) {
  const Nanoseconds begunAt = now();
  terminateIfSafe(thread, engine, false);
  const Nanoseconds took = now() - begunAt;

  const Lock lock(Lock::For::Reading);
  Calls& calls = callsByThread[&thread];
  const auto cancelled = [&](const Call& call) { return isCancelled(thread, call.loop); };
  if (std::none_of(calls.open.begin(), calls.open.end(), cancelled)) return;
  const bool inSection = callsToCut(thread) == 0;
  const Nanoseconds pause = inSection ? kMillisecond : std::max(3 * took, kMillisecond / 50);
  calls.nextTry.set(pause, [&thread] { abandonCancelledCalls(thread); });
}

// Every N-API call that could run JavaScript fails in a worker that has been told to end.
bool isEnding(napi_env env, napi_value anyValue) {
  bool same = false;
  return napi_strict_equals(env, anyValue, anyValue, &same) != napi_ok;
}

// Returns what `function` does, or `abandoned`. The thread has called `allowInterrupts`.
napi_value callCancellably(Client& client, ReceiverId loop, napi_value function,
                           napi_value abandoned) {
  Thread& thread = *client.thread;
  const Engine* engine = nullptr;
  {
    const Lock lock(Lock::For::Reading);
    engine = engineOf(thread);
    if (engine == nullptr || isCancelled(thread, loop)) return abandoned;
    callsByThread[&thread].open.push_back({loop, state.lastOpened});
    thread.atLeaving.insert(forgetCallsOf);
  }
  napi_value result = nullptr;
  napi_get_undefined(client.env, &result);
  const napi_status status = napi_call_function(client.env, result, function, 0, nullptr, &result);
  if (status != napi_ok) result = nullptr;  // an exception or a termination is on its way up
  {
    const Lock lock(Lock::For::Reading);
    auto& open = callsByThread[&thread].open;
    const bool isOurs = open.back().abandoned;
    open.pop_back();
    if (!isOurs) return result;
  }

  // The function may have returned or thrown before V8 got to the termination.
  const bool wasCut = engine->isTerminating();
  engine->cancelTermination();
  napi_value thrown = nullptr;
  napi_get_and_clear_last_exception(client.env, &thrown);
  // Node marks a worker as ending before it terminates it, so no such termination is lost here.
  if (isEnding(client.env, function)) engine->terminate();
  if (!wasCut && status != napi_ok) napi_throw(client.env, thrown);
  return wasCut ? abandoned : result;
}

// Abandons a cancelled call just before a section or a loop opens inside it. Sections that follow
// each other closely would leave an interrupt no moment between them. Calling `nothing` gives V8
// its stack check, so that no termination, of this try or an earlier one, strikes once the section
// has begun.
void abandonBeforeOpening(Client& client, napi_value nothing) {
  const Engine* engine = nullptr;
  {
    const Lock lock(Lock::For::Reading);
    if (callsToCut(*client.thread) != 0) engine = engineOf(*client.thread);
  }
  if (engine == nullptr) return;
  terminateIfSafe(*client.thread, *engine, true);
  napi_call_function(client.env, nothing, nothing, 0, nullptr, nullptr);
}

}  // namespace

void abandonCancelledCalls(Thread& thread) {
  const auto found = callsByThread.find(&thread);
  if (found == callsByThread.end() || found->second.open.empty()) return;
  requestInterrupt(thread, tryInInterrupt);
}

void addCancellableCalls(Table& table) {
  table.add<callCancellably>("callCancellably");
  table.add<abandonBeforeOpening>("abandonBeforeOpening");
}

}  // namespace sig
