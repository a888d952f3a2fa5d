#include "coexist/copies.h"

#include <dlfcn.h>

namespace sig::coexist {

void* firstCopy(const char* symbol, void* ours) {
  static const char inThisLibrary = 0;
  Dl_info library{};
  if (dladdr(&inThisLibrary, &library) != 0) {
    // The handle is never closed.
    dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL | RTLD_NODELETE);
  }
  void* const first = dlsym(RTLD_DEFAULT, symbol);
  return first != nullptr ? first : ours;
}

}  // namespace sig::coexist
