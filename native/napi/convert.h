// Values between JavaScript and C++.
//
// Whatever may run JavaScript, such as setting a property, uses N-API's C functions: in a worker
// that is being terminated those calls fail, and node-addon-api answers that by aborting.
#pragma once

#include <napi.h>

#include <cmath>
#include <initializer_list>

#include "addon/actions.h"
#include "addon/interval_timers.h"

namespace sig::node {

// Each `read` is false if the value has the wrong type.

inline bool read(Napi::Value value, bool& out) {
  return napi_get_value_bool(value.Env(), value, &out) == napi_ok;
}

inline bool read(Napi::Value value, int& out) {
  return napi_get_value_int32(value.Env(), value, &out) == napi_ok;
}

inline bool read(Napi::Value value, std::int64_t& out) {
  return napi_get_value_int64(value.Env(), value, &out) == napi_ok;
}

inline bool read(Napi::Value value, double& out) {
  return napi_get_value_double(value.Env(), value, &out) == napi_ok;
}

inline bool read(Napi::Value value, SignalSet& out) {
  bool lossless = false;
  return napi_get_value_bigint_uint64(value.Env(), value, &out, &lossless) == napi_ok;
}

inline bool read(Napi::Value value, std::string& out) {
  if (!value.IsString()) return false;
  out = value.As<Napi::String>().Utf8Value();
  return true;
}

inline bool read(Napi::Value value, napi_value& out) {
  out = value;
  return true;
}

inline napi_value write(Napi::Env /*env*/, napi_value value) { return value; }
inline napi_value write(Napi::Env env, bool value) { return Napi::Boolean::New(env, value); }
inline napi_value write(Napi::Env env, double value) { return Napi::Number::New(env, value); }
inline napi_value write(Napi::Env env, SignalSet value) { return Napi::BigInt::New(env, value); }
inline napi_value write(Napi::Env env, const char* text) { return Napi::String::New(env, text); }

inline napi_value write(Napi::Env env, int value) { return write(env, static_cast<double>(value)); }

inline napi_value write(Napi::Env env, std::int64_t value) {
  return write(env, static_cast<double>(value));
}

inline napi_value tuple(Napi::Env env, std::initializer_list<napi_value> items) {
  const Napi::Array array = Napi::Array::New(env, items.size());
  std::uint32_t index = 0;
  for (napi_value item : items) napi_set_element(env, array, index++, item);
  return array;
}

inline napi_value write(Napi::Env env, const ActionReport& action) {
  return tuple(env, {write(env, action.error), write(env, static_cast<int>(action.kind)),
                     write(env, action.id), write(env, action.flags), write(env, action.mask)});
}

inline napi_value write(Napi::Env env, const TimerReport& timer) {
  return tuple(env,
               {write(env, timer.error), write(env, timer.valueMs), write(env, timer.intervalMs)});
}

// An event crosses as numbers in a buffer, which is much cheaper than building an object here.
// lib/core/events.ts reads them.
using EventFields = std::array<double, 10>;

inline EventFields fieldsOf(const Event& event) {
  const platform::Origin origin = platform::originOf(event);
  return {static_cast<double>(event.signo()),
          static_cast<double>(event.count),
          static_cast<double>(origin.cause),
          static_cast<double>(event.info.si_code),
          origin.pid.value_or(NAN),
          origin.uid.value_or(NAN),
          origin.value.value_or(NAN),
          origin.status.value_or(NAN),
          event.taken ? 1.0 : 0.0,
          event.retired ? 1.0 : 0.0};
}

}  // namespace sig::node
