// The dynamic linker looks a function up at its first call, which must not be in a handler. Binding
// all of the addon as it loads would bring a megabyte of Node's symbols into memory, so each
// function that this folder calls is called once beforehand, to no effect. On macOS, loading binds
// them.
#include <termios.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#include <cerrno>
#include <cstring>

#include "handler/arrival.h"
#include "handler/handler.h"

namespace sig {

void bindHandlersCalls() {
#ifdef __linux__
  const volatile size_t nothing = 0;  // or the compiler would leave the calls out
  const AllMasked masked;
  termios settings{};
  struct sigaction action {};
  std::memset(&action, 0, nothing);
  std::memcpy(&settings, &action, nothing);
  action.sa_mask = toSigset(only(SIGINT));
  sigaction(SIGINT, nullptr, &action);
  tcgetattr(-1, &settings);
  [[maybe_unused]] const volatile auto results =
      write(-1, &settings, nothing) + syscall(SYS_gettid) + getpid() + now();
  errno = 0;
  raise(0);
#endif
}

}  // namespace sig
