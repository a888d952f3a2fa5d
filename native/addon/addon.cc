// What JavaScript can call. lib/core/binding.ts types it.
#include <cstring>

#include "addon/blocking.h"
#include "addon/listeners.h"
#include "addon/queued_signals.h"
#include "addon/receivers.h"
#include "addon/sections.h"
#include "addon/send.h"
#include "addon/threads.h"
#include "coexist/copies.h"
#include "delivery/lock.h"
#include "loop/children.h"
#include "loop/job.h"
#include "loop/loops.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "os/notice.h"
#include "os/processes.h"

namespace sig::node {
namespace {

bool watchEventLoop(Client& client, napi_value callback) {
  if (client.watcher == nullptr) {
    client.watcher = watchLoopPipe(client.env, *client.thread, callback);
  }
  return client.watcher != nullptr;
}

void keepAlive(Client& client, bool keepsAlive) {
  if (client.watcher != nullptr) setKeepsAlive(*client.watcher, keepsAlive);
}

// For a runtime whose event loop cannot watch the pipe.
bool takeWakeUp(Thread& thread) { return thread.loopPipe.drain(); }

void screenWatchers(Client& client) {
  if (client.watcher != nullptr && platform::onMainThread()) screenNodeWatchers(client.env);
}

void reportUncaught(Client& client, napi_value error) { napi_fatal_exception(client.env, error); }

bool stderrIsTerminal() { return isatty(STDERR_FILENO) == 1; }

// For the last words of a process. A stderr that is full does not hold its death up.
void writeNotice(std::string text) {
  {
    const Lock lock;
    if (prepareNotices() == 0) postNotice(std::move(text));
  }
  flushNotices();
}

// True for the first caller in the process.
bool claimWarning() {
  static std::atomic<bool> claimed{false};
  return !claimed.exchange(true);
}

napi_value describeSignal(Client& client, int signo) {
  const Lock lock;  // strsignal may use one buffer for all threads
  return write(client.env, static_cast<const char*>(strsignal(signo)));
}

napi_value signalNames(napi_env env) {
  const Napi::Array names = Napi::Array::New(env);
  std::uint32_t index = 0;
  for (const auto& [name, signo] : platform::signalNames()) {
    napi_set_element(env, names, index++, tuple(env, {write(env, name), write(env, signo)}));
  }
  return names;
}

// The memory outlives every use that JavaScript can make of it.
napi_value expose(napi_env env, void* data, size_t size) {
  napi_value buffer = nullptr;
  if (napi_create_external_arraybuffer(env, data, size, nullptr, nullptr, &buffer) != napi_ok) {
    napi_get_undefined(env, &buffer);
  }
  return buffer;
}

napi_value makeBinding(Client& client) {
  napi_env env = client.env;
  const auto method = [&](const char* name, napi_callback callback) {
    return napi_property_descriptor{name,    nullptr, callback,     nullptr,
                                    nullptr, nullptr, napi_default, &client};
  };
  const auto value = [](const char* name, napi_value content) {
    return napi_property_descriptor{name,    nullptr, nullptr,      nullptr,
                                    nullptr, content, napi_default, nullptr};
  };
  const std::initializer_list<napi_property_descriptor> properties{
      value("word", expose(env, &board.word, sizeof board.word)),
      value("event", expose(env, client.event.data(), sizeof client.event)),
      value("names", signalNames(env)),
      value("realtime", write(env, platform::realtimeSignals())),
      value("catchable", write(env, platform::catchableSignals())),
      value("nsig", write(env, NSIG)),
      method("describeSignal", boundToSignal<describeSignal>),

      method("watchEventLoop", bound<watchEventLoop>),
      method("keepAlive", bound<keepAlive>),
      method("takeWakeUp", bound<takeWakeUp>),
      method("reportUncaught", bound<reportUncaught>),
      method("sweep", bound<sweep>),
      method("threadStarted", bound<threadStarted>),
      method("processIsExiting", bound<processIsExiting>),

      method("openReceiver", bound<openReceiver>),
      method("configureLoop", bound<configureLoop>),
      method("subscribe", bound<subscribe>),
      method("schedule", bound<schedule>),
      method("closeReceiver", bound<closeReceiver>),
      method("latestSequence", bound<latestSequence>),
      method("nextDue", bound<nextDue>),
      method("takeEvent", bound<takeEvent>),
      method("hasUnread", bound<hasUnread>),
      method("firstEvent", bound<firstEvent>),
      method("takeRequest", bound<takeRequest>),
      method("nextChangedLoop", bound<nextChangedLoop>),
      method("beginClosing", bound<beginClosing>),
      method("closingLoopKills", bound<closingLoopKills>),
      method("requestMaintenance", bound<requestMaintenance>),
      method("listenersDue", bound<listenersDue>),
      method("screenWatchers", bound<screenWatchers>),
      method("queueBehind", bound<queueBehind>),
      method("configureStages", bound<configureStages>),
      method("stopLoop", bound<stopLoop>),
      method("graceOf", bound<graceOf>),
      method("answerStop", bound<answerStop>),
      method("closingKills", bound<closingKills>),
      method("writeNotice", bound<writeNotice>),
      method("interruptByEmit", boundToSignal<interruptByEmit>),
      method("onSignalMustWait", bound<onSignalMustWait>),
      method("mayExit", bound<mayExit>),
      method("awaitExit", bound<awaitExit>),
      method("setOwesOutput", bound<setOwesOutput>),
      method("limitExit", bound<limitExit>),
      method("awaitParentsEnd", bound<awaitParentsEnd>),
      method("anyLoopOpen", bound<anyLoopOpen>),
      method("anyLoopInterrupted", bound<anyLoopInterrupted>),
      method("flushNotices", bound<flushNotices>),

      method("getAction", boundToSignal<getAction>),
      method("setAction", boundToSignal<setAction>),
      method("setRestart", boundToSignal<setRestart>),
      method("takeDefaultAction", boundToSignal<emulateDefault>),

      method("setBlocked", bound<setBlocked>),
      method("openGroup", bound<openGroup>),
      method("closeGroup", bound<closeGroup>),
      method("pendingSignals", bound<pendingSignals>),
      method("setAwaited", bound<setAwaited>),
      method("takePending", bound<takePending>),
      method("waitForChange", bound<waitForChange>),
      method("deliveries", bound<deliveries>),
      method("kernelMask", bound<kernelMask>),
      method("setKernelMask", bound<setKernelMask>),
      method("clearKernelMask", bound<clearKernelMask>),

      method("raiseSignal", bound<raiseSignal>),
      method("killProcess", bound<killProcess>),
      method("queueSignal", bound<queueSignal>),
      method("getTimer", bound<getTimer>),
      method("setTimer", bound<setTimer>),

      method("adoptListeners", bound<adoptListeners>),
      method("setListened", boundToSignal<setListened>),
      method("wantStandIns", bound<wantStandIns>),
      method("keepStandIns", bound<keepStandIns>),
      method("takeForListeners", bound<takeForListeners>),
      method("catchListened", bound<catchListened>),
      method("interruptLoops", boundToSignal<interruptLoops>),
      method("claimWarning", bound<claimWarning>),

      method("protectJob", bound<protectJob>),
      method("releaseJob", bound<releaseJob>),
      method("changingTerminalMode", bound<changingTerminalMode>),
      method("keepDescendants", bound<job::keepDescendants>),
      method("adoptChild", bound<job::adoptChild>),
      method("canSeeProcesses", bound<platform::canSeeProcesses>),
      method("stderrIsTerminal", bound<stderrIsTerminal>),
  };
  const Napi::Object binding = Napi::Object::New(env);
  napi_define_properties(env, binding, properties.size(), properties.begin());
  return binding;
}

void detach(void* attached) {
  const std::unique_ptr<Client> client(static_cast<Client*>(attached));
  leaveThread(*client->thread);
}

// The copy of the package whose JavaScript attached first. Only its build knows this binding.
struct Copy {
  std::string build;
  std::string path;
};

Copy& firstAttached = *new Copy;

std::optional<std::string> pathOfOtherBuild(const Copy& copy) {
  const Lock lock;
  if (firstAttached.build.empty()) firstAttached = copy;
  return firstAttached.build == copy.build ? std::nullopt : std::optional(firstAttached.path);
}

// Makes the calling thread a member of the core. Returns its binding, an errno, or the path of the
// copy whose build the core is, if that is not the caller's.
napi_value attach(napi_env env, napi_callback_info rawInfo) {
  const Napi::CallbackInfo info(env, rawInfo);
  bool hasLibuv = false;
  Copy copy;
  if (!read(info[0], hasLibuv) || !read(info[1], copy.build) || !read(info[2], copy.path)) {
    return refuse(env);
  }
  if (const auto path = pathOfOtherBuild(copy)) return write(env, path->c_str());

  auto client = std::make_unique<Client>();
  client->env = env;
  if (const int error = joinThread(client->thread, hasLibuv)) return write(env, error);
  napi_add_env_cleanup_hook(env, detach, client.get());
  return makeBinding(*client.release());
}

}  // namespace
}  // namespace sig::node

NAPI_MODULE_INIT() {
  const auto attach = reinterpret_cast<napi_callback>(
      sig::coexist::firstCopy(reinterpret_cast<void*>(sig::node::attach)));
  napi_value function = nullptr;
  if (napi_create_function(env, "attach", NAPI_AUTO_LENGTH, attach, nullptr, &function) ==
      napi_ok) {
    napi_set_named_property(env, exports, "attach", function);
  }
  return exports;
}
