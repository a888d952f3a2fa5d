// Preloaded, it makes a terminal that has hung up fail as a revoked one does on macOS: with ENOTTY,
// or with EBADF if REVOKED_EBADF is set, where Linux has EIO.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier, cert-dcl*)
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>

static int (*getMode)(int, void*);
static int (*setMode)(int, int, const void*);
static int revokedError;

__attribute__((constructor)) static void findOriginals(void) {
  getMode = (int (*)(int, void*))dlsym(RTLD_NEXT, "tcgetattr");
  setMode = (int (*)(int, int, const void*))dlsym(RTLD_NEXT, "tcsetattr");
  revokedError = getenv("REVOKED_EBADF") != NULL ? EBADF : ENOTTY;
}

static int asRevoked(int result) {
  if (result != 0 && errno == EIO) errno = revokedError;
  return result;
}

int tcgetattr(int descriptor, void* mode) { return asRevoked(getMode(descriptor, mode)); }

int tcsetattr(int descriptor, int when, const void* mode) {
  return asRevoked(setMode(descriptor, when, mode));
}
