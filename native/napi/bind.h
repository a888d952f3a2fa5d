// Turns C++ functions into the methods of the binding, which lib/core/binding.ts types. A first
// parameter of `Thread&` or `Client&` is supplied here; the others come from JavaScript and are
// checked for their type.
#pragma once

#include <vector>

#include "napi/convert.h"
#include "state/state.h"

namespace sig {

class LoopWatcher;

// What one call of `attach` owns.
struct Client {
  napi_env env = nullptr;
  Thread* thread = nullptr;
  LoopWatcher* watcher = nullptr;
  EventFields event{};
};

// A parameter that JavaScript must give as a signal's number.
struct Signo {
  int number = 0;
  operator int() const { return number; }
};

inline bool read(napi_env env, napi_value value, Signo& out) {
  return read(env, value, out.number) && out.number > 0 && out.number < NSIG;
}

inline napi_value refuse(napi_env env) {
  napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE", "Bad argument to sigaction's native addon");
  return nullptr;
}

// Missing arguments read as `undefined`. False if one has the wrong type.
template <typename... Parameters>
bool readArguments(napi_env env, napi_callback_info info, std::tuple<Parameters...>& arguments,
                   void** data = nullptr) {
  std::array<napi_value, sizeof...(Parameters) + 1> values{};
  size_t count = values.size();
  if (napi_get_cb_info(env, info, &count, values.data(), nullptr, data) != napi_ok) return false;
  [[maybe_unused]] size_t index = 0;
  return std::apply([&](auto&... each) { return (read(env, values[index++], each) && ...); },
                    arguments);
}

template <typename... Parameters, typename Function>
napi_value callWithArguments(napi_env env, napi_callback_info info, Function function) {
  std::tuple<Parameters...> arguments;
  void* data = nullptr;
  if (!readArguments(env, info, arguments, &data)) return refuse(env);
  Client& client = *static_cast<Client*>(data);
  const auto call = [&] {
    return std::apply([&](auto&... each) { return function(client, std::move(each)...); },
                      arguments);
  };
  if constexpr (std::is_void_v<decltype(call())>) {
    call();
    return nullptr;
  } else if constexpr (std::is_same_v<decltype(call()), std::optional<Event>>) {
    const std::optional<Event> event = call();
    if (event) client.event = fieldsOf(*event);
    return write(env, event.has_value());
  } else {
    return write(env, call());
  }
}

template <typename Result, typename... Rest>
napi_value call(napi_env env, napi_callback_info info, Result (*function)(Rest...)) {
  return callWithArguments<Rest...>(
      env, info, [&](Client& /*client*/, Rest... rest) { return function(std::move(rest)...); });
}

template <typename Result, typename... Rest>
napi_value call(napi_env env, napi_callback_info info, Result (*function)(Thread&, Rest...)) {
  return callWithArguments<Rest...>(env, info, [&](Client& client, Rest... rest) {
    return function(*client.thread, std::move(rest)...);
  });
}

template <typename Result, typename... Rest>
napi_value call(napi_env env, napi_callback_info info, Result (*function)(Client&, Rest...)) {
  return callWithArguments<Rest...>(env, info, function);
}

// The binding's properties. Each file of calls adds its own, and addon/addon.cc lists those files.
class Table {
 public:
  explicit Table(Client& client) : client_(client) {}

  template <auto function>
  void add(const char* name) {
    const napi_callback method = [](napi_env env, napi_callback_info info) {
      return call(env, info, function);
    };
    properties_.push_back(
        {name, nullptr, method, nullptr, nullptr, nullptr, napi_default, &client_});
  }

  void addValue(const char* name, napi_value value) {
    properties_.push_back({name, nullptr, nullptr, nullptr, nullptr, value, napi_default, nullptr});
  }

  napi_value toObject() const {
    napi_value object = nullptr;
    napi_create_object(client_.env, &object);
    napi_define_properties(client_.env, object, properties_.size(), properties_.data());
    return object;
  }

 private:
  Client& client_;
  std::vector<napi_property_descriptor> properties_;
};

}  // namespace sig
