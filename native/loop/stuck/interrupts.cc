#include "loop/stuck/interrupts.h"

#include <mutex>
#include <utility>

#include "coexist/host.h"
#include "delivery/lock.h"
#include "napi/bind.h"

namespace sig {
namespace {

struct Target {
  Engine engine;
  std::set<Interrupt> requested;  // V8 has one request for all of these, so its queue cannot grow
};

// A thread leaves this map before Node disposes of its isolate, so the lock's holder may use any
// engine in the map.
auto& targets = *new std::map<const Thread*, Target>;

// The file of each copy of the package. The set has its own mutex, since every frame is looked up.
auto& ownScripts = *new std::set<std::string>;
auto& ownScriptsMutex = *new std::mutex;

void serve(void* isolate, void* data) {
  auto* thread = static_cast<Thread*>(data);
  std::optional<Target> target;
  {
    const Lock lock(Lock::For::Reading);
    const auto found = targets.find(thread);
    // Node may run a last script in a worker that has left, and whose address is another's by now.
    if (found == targets.end() || !found->second.engine.hasIsolate(isolate)) return;
    target = Target{found->second.engine, std::exchange(found->second.requested, {})};
  }
  for (const Interrupt interrupt : target->requested) interrupt(*thread, target->engine);
}

// `Thread::atLeaving` would not do: it is skipped on the main thread, and while the process exits.
void forget(void* thread) {
  const Lock lock;
  targets.erase(static_cast<Thread*>(thread));
}

// Lets other threads interrupt this one from now on. False where the runtime cannot do that.
bool allowInterrupts(Client& client) {
  const Lock lock;
  if (targets.count(client.thread) != 0) return true;
  const auto engine = coexist::hasLibuv() ? findEngine(client.env) : std::nullopt;
  if (!engine || napi_add_env_cleanup_hook(client.env, forget, client.thread) != napi_ok) {
    return false;
  }
  targets.emplace(client.thread, Target{*engine, {}});
  return true;
}

void addOwnScript(std::string path) {
  const std::lock_guard guard(ownScriptsMutex);
  ownScripts.insert(std::move(path));
}

}  // namespace

const Engine* engineOf(const Thread& thread) {
  const auto found = targets.find(&thread);
  return found == targets.end() ? nullptr : &found->second.engine;
}

void requestInterrupt(Thread& thread, Interrupt interrupt) {
  const auto found = targets.find(&thread);
  if (found == targets.end()) return;
  auto& [engine, requested] = found->second;
  if (requested.empty()) engine.requestInterrupt(serve, &thread);
  requested.insert(interrupt);
}

Author authorOf(const Frame& frame) {
  if (frame.script.rfind("node:", 0) == 0) return Author::Node;
  const std::lock_guard guard(ownScriptsMutex);
  return ownScripts.count(frame.script) != 0 ? Author::Package : Author::User;
}

void addInterruptCalls(Table& table) {
  table.add<allowInterrupts>("allowInterrupts");
  table.add<addOwnScript>("addOwnScript");
}

}  // namespace sig
