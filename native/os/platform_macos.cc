#ifdef __APPLE__

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/ucontext.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <type_traits>

#include "os/platform.h"

namespace sig::platform {
namespace {

void (*atExit)(int status) = nullptr;

}  // namespace

SignalSet realtimeSignals() { return 0; }

bool inSameImage(const void* first, const void* second) {
  Dl_info one{};
  Dl_info other{};
  return dladdr(first, &one) != 0 && dladdr(second, &other) != 0 &&
         one.dli_fbase == other.dli_fbase;
}

bool onMainThread() { return pthread_main_np() != 0; }

int openPipe(std::array<int, 2>& ends) {
  std::array<int, 2> opened{};
  if (pipe(opened.data()) != 0) return errno;
  for (int end : opened) {
    // Neither can fail on a descriptor that was just opened.
    fcntl(end, F_SETFD, FD_CLOEXEC);
    fcntl(end, F_SETFL, O_NONBLOCK);
  }
  ends = opened;
  return 0;
}

int queueSignal(pid_t /*pid*/, int /*signo*/, int /*value*/) { return ENOSYS; }

// macOS would send SIGPIPE to the whole process. F_SETNOSIGPIPE prevents that, but the flag is
// shared with other writers, so it is put back.
ssize_t writeQuietly(int descriptor, const char* data, size_t size) {
  const bool changed =
      fcntl(descriptor, F_GETNOSIGPIPE) == 0 && fcntl(descriptor, F_SETNOSIGPIPE, 1) == 0;
  const ssize_t written = write(descriptor, data, size);
  const int error = errno;
  if (changed) fcntl(descriptor, F_SETNOSIGPIPE, 0);
  errno = error;
  return written;
}

void withBlankContext(void (*function)(void*, const void*), const void* argument) {
  std::remove_pointer_t<mcontext_t> registers{};
  ucontext_t context{};
  context.uc_mcontext = &registers;
  context.uc_mcsize = sizeof registers;
  function(&context, argument);
}

void callAtExit(void (*function)(int status)) {
  atExit = function;
  std::atexit([] { atExit(-1); });
}

void forbidCoreDump() {
  const rlimit none{0, 0};
  setrlimit(RLIMIT_CORE, &none);
}

// These two serve real-time signals only.
std::vector<OtherThread> otherThreads() { return {}; }
bool signalThread(pid_t /*thread*/, int /*signo*/, void* /*pointer*/) { return false; }

}  // namespace sig::platform

#endif
