// Turns a C++ function into a JavaScript one. A first parameter of `Thread&` or `Client&` is
// supplied here; the others come from JavaScript and are checked for their type.
#pragma once

#include <tuple>
#include <type_traits>

#include "napi/convert.h"
#include "napi/event_loop.h"

namespace sig::node {

// What one call of `attach` owns.
struct Client {
  napi_env env = nullptr;
  Thread* thread = nullptr;
  LoopWatcher* watcher = nullptr;
  EventFields event{};
};

template <typename Result>
napi_value answer(Client& client, const Result& result) {
  if constexpr (std::is_same_v<Result, std::optional<Event>>) {
    if (result) client.event = fieldsOf(*result);
    return write(client.env, result.has_value());
  } else {
    return write(client.env, result);
  }
}

inline napi_value refuse(napi_env env) {
  napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE", "Bad argument to sigaction's native addon");
  return nullptr;
}

template <typename... Parameters, typename Function>
napi_value callWithArguments(const Napi::CallbackInfo& info, Client& client, Function function) {
  std::tuple<Parameters...> arguments;
  [[maybe_unused]] size_t index = 0;
  if (!std::apply([&](auto&... each) { return (read(info[index++], each) && ...); }, arguments)) {
    return refuse(info.Env());
  }
  if constexpr (std::is_void_v<std::invoke_result_t<Function, Parameters...>>) {
    std::apply(function, std::move(arguments));
    return nullptr;
  } else {
    return answer(client, std::apply(function, std::move(arguments)));
  }
}

template <typename Result, typename... Rest>
napi_value call(const Napi::CallbackInfo& info, Client& client, Result (*function)(Rest...)) {
  return callWithArguments<Rest...>(info, client, function);
}

template <typename Result, typename... Rest>
napi_value call(const Napi::CallbackInfo& info, Client& client,
                Result (*function)(Thread&, Rest...)) {
  return callWithArguments<Rest...>(
      info, client, [&](Rest... rest) { return function(*client.thread, std::move(rest)...); });
}

template <typename Result, typename... Rest>
napi_value call(const Napi::CallbackInfo& info, Client& client,
                Result (*function)(Client&, Rest...)) {
  return callWithArguments<Rest...>(
      info, client, [&](Rest... rest) { return function(client, std::move(rest)...); });
}

template <auto function>
napi_value bound(napi_env env, napi_callback_info rawInfo) {
  const Napi::CallbackInfo info(env, rawInfo);
  return call(info, *static_cast<Client*>(info.Data()), function);
}

// The same, for a function whose first argument from JavaScript must be a signal's number.
template <auto function>
napi_value boundToSignal(napi_env env, napi_callback_info rawInfo) {
  const Napi::CallbackInfo info(env, rawInfo);
  int signo = 0;
  if (!read(info[0], signo) || signo < 1 || signo >= NSIG) return refuse(env);
  return call(info, *static_cast<Client*>(info.Data()), function);
}

}  // namespace sig::node
