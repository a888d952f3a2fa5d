// V8 itself, for what N-API cannot do: reaching a thread whose JavaScript never returns.
// None of it needs the lock.
#pragma once

#include <node_api.h>

#include <optional>
#include <string>
#include <vector>

namespace sig {

// One frame of a JavaScript stack. Both names may be empty, and long ones are cut short.
struct Frame {
  std::string function;
  std::string script;
  int line = 0;
  int column = 0;
};

// The V8 of one JavaScript thread. Only `requestInterrupt` may be called on another thread.
class Engine {
 public:
  Engine(napi_env env, void* isolate) : env_(env), isolate_(isolate) {}

  // The thread calls `callback` at its next stack check: as a function begins, in a loop, or in
  // `Atomics.wait`. The callback must run no JavaScript. Keep the thread from ending meanwhile.
  void requestInterrupt(void (*callback)(void* isolate, void* data), void* data) const;

  bool hasIsolate(const void* isolate) const { return isolate == isolate_; }

  // The innermost frame first.
  std::vector<Frame> stack(int limit) const;

  // At the next stack check, JavaScript begins to unwind with no `catch` and no `finally`.
  void terminate() const;
  bool isTerminating() const;
  void cancelTermination() const;

 private:
  napi_env env_;
  void* isolate_;
};

// The calling thread's engine. Empty where the runtime lacks one of V8's functions.
std::optional<Engine> findEngine(napi_env env);

}  // namespace sig
