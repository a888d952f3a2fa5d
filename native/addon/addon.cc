// The addon's entry, and a JavaScript thread's membership of the core.
#include <algorithm>
#include <cstring>

#include "coexist/copies.h"
#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "coexist/idle.h"
#include "delivery/commit.h"
#include "delivery/lock.h"
#include "loop/ending/ending.h"
#include "loop/loop.h"
#include "loop/terminal/raw_mode.h"
#include "napi/bind.h"
#include "state/actions.h"
#include "state/blocks.h"
#include "state/receivers.h"

namespace sig {

// Each is defined in the file of its name, in addon/ or loop/; `addLoopCalls` is in loop/calls.cc.
void addEventLoopCalls(Table& table);
void addReceiverCalls(Table& table);
void addSectionCalls(Table& table);
void addMaskCalls(Table& table);
void addActionCalls(Table& table);
void addSendingCalls(Table& table);
void addIntervalTimerCalls(Table& table);
void addListenerCalls(Table& table);
void addQueuedSignalCalls(Table& table);
void addStderrCalls(Table& table);
void addCheckpointCalls(Table& table);
void addLoopCalls(Table& table);
void addEndingCalls(Table& table);
void addExitGateCalls(Table& table);
void addInterruptCalls(Table& table);
void addWhereaboutsCalls(Table& table);
void addCancellableCalls(Table& table);
void addTerminalCalls(Table& table);
void addParentCalls(Table& table);
void addChildrenCalls(Table& table);
void addInteractiveCalls(Table& table);

namespace {

constexpr std::array kTopics{addEventLoopCalls,     addReceiverCalls,    addSectionCalls,
                             addMaskCalls,          addActionCalls,      addSendingCalls,
                             addIntervalTimerCalls, addListenerCalls,    addQueuedSignalCalls,
                             addStderrCalls,        addCheckpointCalls,  addLoopCalls,
                             addEndingCalls,        addExitGateCalls,    addTerminalCalls,
                             addParentCalls,        addChildrenCalls,    addInteractiveCalls,
                             addInterruptCalls,     addWhereaboutsCalls, addCancellableCalls};

// The copy of the package whose JavaScript attached first. Only its build knows this binding.
struct Copy {
  std::string build;
  std::string path;
};

Copy& firstAttached = *new Copy;
bool exiting = false;

std::optional<std::string> pathOfOtherBuild(const Copy& copy) {
  const Lock lock;
  if (firstAttached.build.empty()) firstAttached = copy;
  return firstAttached.build == copy.build ? std::nullopt : std::optional(firstAttached.path);
}

// Returns 0 or an errno.
int join(Client& client, bool hasLibuv) {
  const Lock lock;
  auto thread = std::make_unique<Thread>(findSlot());
  if (const int error = thread->loopPipe.open()) return error;
  coexist::setHasLibuv(hasLibuv);
  coexist::steerNewThreads();
  client.thread = thread.get();
  state.threads.push_back(std::move(thread));
  return 0;
}

// A worker that ends gives back its blocks, receivers, actions and timers.
void leave(void* attached) {
  const std::unique_ptr<Client> client(static_cast<Client*>(attached));
  Thread& thread = *client->thread;
  const Lock lock;
  thread.loopPipe.close();
  thread.waitPipe.close();
  // With no main thread to tell us of the exit, this is the last chance to let go of a terminal
  // that has hung up.
  if (state.main == nullptr && wasAnyLoopInterrupted()) job::letGoOfHungUpTerminal();
  if (exiting || &thread == state.main) return;
  for (const auto giveBack : thread.atLeaving) giveBack(thread);
  dropBlocksOf(thread);
  dropActionsOf(thread);
  dropReceiversOf(thread);
  commit(thread);
  settle();  // delivers what was pending, while the handler is still there
  coexist::sweepAfter(thread);
  state.threads.erase(std::find_if(state.threads.begin(), state.threads.end(),
                                   [&](const auto& other) { return other.get() == &thread; }));
}

// Called when a worker has started, whether or not it loads the package.
void threadStarted() {
  const Lock lock;
  coexist::steerNewThreads();
}

// From here on, a thread that ends gives nothing back: what is blocked stays blocked to the end.
void processIsExiting(int status) {
  ending::expectExitStatus(status);
  const Lock lock;
  exiting = true;
  if (wasAnyLoopInterrupted()) job::letGoOfHungUpTerminal();
}

std::string describeSignal(Signo signo) {
  const Lock lock;  // strsignal may use one buffer for all threads
  return strsignal(signo);
}

napi_value signalNames(napi_env env) {
  napi_value names = writeArray(env, {});
  std::uint32_t index = 0;
  for (const auto& [name, signo] : platform::signalNames()) {
    napi_set_element(env, names, index++, write(env, std::tuple(std::string(name), signo)));
  }
  return names;
}

// Shows native memory to JavaScript as an ArrayBuffer. The memory outlives every use that
// JavaScript can make of it.
napi_value expose(napi_env env, void* data, size_t size) {
  napi_value buffer = nullptr;
  if (napi_create_external_arraybuffer(env, data, size, nullptr, nullptr, &buffer) != napi_ok) {
    napi_get_undefined(env, &buffer);
  }
  return buffer;
}

napi_value makeBinding(Client& client) {
  napi_env env = client.env;
  Table table(client);
  table.addValue("word", expose(env, &board.word, sizeof board.word));
  table.addValue("event", expose(env, client.event.data(), sizeof client.event));
  table.addValue("names", signalNames(env));
  table.addValue("realtime", write(env, platform::realtimeSignals()));
  table.addValue("catchable", write(env, platform::catchableSignals()));
  table.addValue("nsig", write(env, NSIG));
  table.add<describeSignal>("describeSignal");
  table.add<threadStarted>("threadStarted");
  table.add<processIsExiting>("processIsExiting");
  for (const auto addCalls : kTopics) addCalls(table);
  return table.toObject();
}

// Makes the calling thread a member of the core. Returns its binding, an errno, or, if the core is
// of another build than the caller's, the path of the copy that the core came from.
napi_value attach(napi_env env, napi_callback_info info) {
  std::tuple<bool, std::string, std::string> arguments;
  if (!readArguments(env, info, arguments)) return refuse(env);
  const auto& [hasLibuv, build, path] = arguments;
  if (const auto other = pathOfOtherBuild({build, path})) return write(env, *other);

  auto client = std::make_unique<Client>();
  client->env = env;
  if (const int error = join(*client, hasLibuv)) return write(env, error);
  napi_add_env_cleanup_hook(env, leave, client.get());
  return makeBinding(*client.release());
}

}  // namespace
}  // namespace sig

NAPI_MODULE_INIT() {
  const auto attach = reinterpret_cast<napi_callback>(
      sig::coexist::firstCopy(reinterpret_cast<void*>(sig::attach)));
  napi_value function = nullptr;
  if (napi_create_function(env, "attach", NAPI_AUTO_LENGTH, attach, nullptr, &function) ==
      napi_ok) {
    napi_set_named_property(env, exports, "attach", function);
  }
  return exports;
}
