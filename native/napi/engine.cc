// The only file that touches V8. Its functions are V8's public API, found by name, so that one
// binary serves every Node. A member function takes its object as a first argument, and a
// `v8::Local` is passed as the one pointer that it wraps, which is also what a `napi_value` is.
#include "napi/engine.h"

#include <dlfcn.h>

#include <array>
#include <mutex>

namespace sig {
namespace {

// `v8::Location`. Lines and columns count from 0.
struct Location {
  int line;
  int column;
};

struct Functions {
  void* (*currentIsolate)();
  void (*requestInterrupt)(void* isolate, void (*callback)(void*, void*), void* data);
  void (*terminate)(void* isolate);
  bool (*isTerminating)(void* isolate);
  void (*cancelTermination)(void* isolate);
  void* (*currentTrace)(void* isolate, int limit, int options);
  int (*frameCount)(void* trace);
  void* (*frameAt)(void* trace, void* isolate, unsigned index);
  napi_value (*functionName)(void* frame);
  napi_value (*scriptName)(void* frame);
  Location (*location)(void* frame);
};

// `v8::StackTrace::kOverview | kExposeFramesAcrossSecurityOrigins`
constexpr int kTraceOptions = 0x10f;

Functions v8{};
bool isComplete = false;
std::once_flag searched;

template <typename Function>
bool find(Function& function, const char* symbol) {
  function = reinterpret_cast<Function>(dlsym(RTLD_DEFAULT, symbol));
  return function != nullptr;
}

void findAll() {
  isComplete =
      find(v8.currentIsolate, "_ZN2v87Isolate10GetCurrentEv") &&
      find(v8.requestInterrupt, "_ZN2v87Isolate16RequestInterruptEPFvPS0_PvES2_") &&
      find(v8.terminate, "_ZN2v87Isolate18TerminateExecutionEv") &&
      find(v8.isTerminating, "_ZN2v87Isolate22IsExecutionTerminatingEv") &&
      find(v8.cancelTermination, "_ZN2v87Isolate24CancelTerminateExecutionEv") &&
      find(v8.currentTrace,
           "_ZN2v810StackTrace17CurrentStackTraceEPNS_7IsolateEiNS0_17StackTraceOptionsE") &&
      find(v8.frameCount, "_ZNK2v810StackTrace13GetFrameCountEv") &&
      find(v8.frameAt, "_ZNK2v810StackTrace8GetFrameEPNS_7IsolateEj") &&
      find(v8.functionName, "_ZNK2v810StackFrame15GetFunctionNameEv") &&
      find(v8.scriptName, "_ZNK2v810StackFrame13GetScriptNameEv") &&
      find(v8.location, "_ZNK2v810StackFrame11GetLocationEv");
}

std::string textOf(napi_env env, napi_value name) {
  std::array<char, 4096> text;  // as long as a path can be
  size_t size = 0;
  if (name != nullptr) napi_get_value_string_utf8(env, name, text.data(), text.size(), &size);
  return {text.data(), size};
}

}  // namespace

std::optional<Engine> findEngine(napi_env env) {
  std::call_once(searched, findAll);
  if (!isComplete) return std::nullopt;
  return Engine(env, v8.currentIsolate());
}

void Engine::requestInterrupt(void (*callback)(void*, void*), void* data) const {
  v8.requestInterrupt(isolate_, callback, data);
}

// V8 has opened a handle scope, around an interrupt's callback as around a call from JavaScript.
std::vector<Frame> Engine::stack(int limit) const {
  void* trace = v8.currentTrace(isolate_, limit, kTraceOptions);
  std::vector<Frame> frames;
  for (int index = 0, count = v8.frameCount(trace); index < count; ++index) {
    void* frame = v8.frameAt(trace, isolate_, index);
    const auto [line, column] = v8.location(frame);
    frames.push_back({textOf(env_, v8.functionName(frame)), textOf(env_, v8.scriptName(frame)),
                      line + 1, column + 1});
  }
  return frames;
}

void Engine::terminate() const { v8.terminate(isolate_); }

bool Engine::isTerminating() const { return v8.isTerminating(isolate_); }

void Engine::cancelTermination() const { v8.cancelTermination(isolate_); }

}  // namespace sig
