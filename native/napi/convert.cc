// Whatever may run JavaScript, such as setting a property, uses N-API's C functions: in a worker
// that is being terminated those calls fail, and node-addon-api answers that by aborting.
#include "napi/convert.h"

#include <napi.h>

#include <cmath>

#include "os/platform.h"

namespace sig {

bool read(napi_env env, napi_value value, bool& out) {
  return napi_get_value_bool(env, value, &out) == napi_ok;
}

bool read(napi_env env, napi_value value, int& out) {
  return napi_get_value_int32(env, value, &out) == napi_ok;
}

bool read(napi_env env, napi_value value, std::int64_t& out) {
  return napi_get_value_int64(env, value, &out) == napi_ok;
}

bool read(napi_env env, napi_value value, double& out) {
  return napi_get_value_double(env, value, &out) == napi_ok;
}

bool read(napi_env env, napi_value value, SignalSet& out) {
  bool lossless = false;
  return napi_get_value_bigint_uint64(env, value, &out, &lossless) == napi_ok;
}

bool read(napi_env env, napi_value value, std::string& out) {
  const Napi::Value text(env, value);
  if (!text.IsString()) return false;
  out = text.As<Napi::String>().Utf8Value();
  return true;
}

bool read(napi_env /*env*/, napi_value value, napi_value& out) {
  out = value;
  return true;
}

napi_value write(napi_env /*env*/, napi_value value) { return value; }
napi_value write(napi_env env, bool value) { return Napi::Boolean::New(env, value); }
napi_value write(napi_env env, int value) { return write(env, static_cast<double>(value)); }
napi_value write(napi_env env, std::int64_t value) {
  return write(env, static_cast<double>(value));
}
napi_value write(napi_env env, double value) { return Napi::Number::New(env, value); }
napi_value write(napi_env env, SignalSet value) { return Napi::BigInt::New(env, value); }
napi_value write(napi_env env, const std::string& text) { return Napi::String::New(env, text); }

napi_value writeArray(napi_env env, std::initializer_list<napi_value> items) {
  const Napi::Array array = Napi::Array::New(env, items.size());
  std::uint32_t index = 0;
  for (napi_value item : items) napi_set_element(env, array, index++, item);
  return array;
}

EventFields fieldsOf(const Event& event) {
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

}  // namespace sig
