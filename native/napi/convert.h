// Values between JavaScript and C++.
#pragma once

#include <node_api.h>

#include <array>
#include <initializer_list>
#include <string>
#include <tuple>
#include <type_traits>

#include "handler/signal_set.h"
#include "state/event.h"

namespace sig {

// Each `read` is false if the value has the wrong type.
bool read(napi_env env, napi_value value, bool& out);
bool read(napi_env env, napi_value value, int& out);
bool read(napi_env env, napi_value value, std::int64_t& out);
bool read(napi_env env, napi_value value, double& out);
bool read(napi_env env, napi_value value, SignalSet& out);
bool read(napi_env env, napi_value value, std::string& out);
bool read(napi_env env, napi_value value, napi_value& out);

napi_value write(napi_env env, napi_value value);
napi_value write(napi_env env, bool value);
napi_value write(napi_env env, int value);
napi_value write(napi_env env, std::int64_t value);
napi_value write(napi_env env, double value);
napi_value write(napi_env env, SignalSet value);
napi_value write(napi_env env, const std::string& text);

template <typename Enum, typename = std::enable_if_t<std::is_enum_v<Enum>>>
napi_value write(napi_env env, Enum value) {
  return write(env, static_cast<int>(value));
}

napi_value writeArray(napi_env env, std::initializer_list<napi_value> items);

template <typename... Items>
napi_value write(napi_env env, const std::tuple<Items...>& tuple) {
  return std::apply([&](const auto&... item) { return writeArray(env, {write(env, item)...}); },
                    tuple);
}

// An event crosses as numbers in a buffer, which is much cheaper than building an object here.
// lib/core/events.ts reads them.
using EventFields = std::array<double, 10>;
EventFields fieldsOf(const Event& event);

}  // namespace sig
