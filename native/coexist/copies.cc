#include "coexist/copies.h"

#include <dlfcn.h>

#include <string>

namespace sig::coexist {
namespace {

// The name is the same in every build, since any two may meet here.
void* findAttach() { return dlsym(RTLD_DEFAULT, "sigaction_attach_v1"); }

// No handle is ever closed.
void lightBeacon(const std::string& addon, void* ours) {
  const std::string path = addon.substr(0, addon.rfind('/') + 1) + "beacon.node";
  void* const beacon = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const aim = beacon == nullptr ? nullptr : dlsym(beacon, "sigaction_aim_beacon");
  if (aim == nullptr) return;  // copies in one thread still find each other, through `process`
  reinterpret_cast<void (*)(void*)>(aim)(ours);
  dlopen(path.c_str(), RTLD_NOW | RTLD_GLOBAL);
}

}  // namespace

void* firstCopy(void* ours) {
  Dl_info library{};
  if (dladdr(ours, &library) != 0) {
    dlopen(library.dli_fname, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD | RTLD_NODELETE);
    if (findAttach() == nullptr) lightBeacon(library.dli_fname, ours);
  }
  void* const first = findAttach();
  return first != nullptr ? first : ours;
}

}  // namespace sig::coexist
