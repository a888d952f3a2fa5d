#ifdef __linux__

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "os/platform.h"
#include "os/processes.h"

namespace sig::platform {
namespace {

const SignalSet kRealtime = ~(only(SIGRTMIN) - 1);

void (*atExit)(int status) = nullptr;

pid_t threadId() { return static_cast<pid_t>(syscall(SYS_gettid)); }

std::optional<SignalSet> maskOf(const char* thread) {
  const std::string path = std::string("/proc/self/task/") + thread + "/status";
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return std::nullopt;
  std::array<char, 8192> text{};
  const ssize_t size = read(file, text.data(), text.size() - 1);
  close(file);
  constexpr const char* kLabel = "\nSigBlk:";
  const char* line = size > 0 ? std::strstr(text.data(), kLabel) : nullptr;
  if (line == nullptr) return std::nullopt;
  return std::strtoull(line + std::strlen(kLabel), nullptr, 16);
}

}  // namespace

SignalSet realtimeSignals() { return kRealtime; }

// Not dladdr, which searches all of Node's symbols and takes a millisecond.
bool inSameImage(const void* first, const void* second) {
  using Pair = std::array<const void*, 2>;
  const auto visit = [](dl_phdr_info* image, size_t /*size*/, void* pair) {
    int found = 0;
    for (const void* address : *static_cast<Pair*>(pair)) {
      const auto offset = reinterpret_cast<std::uintptr_t>(address) - image->dlpi_addr;
      for (int index = 0; index < image->dlpi_phnum; ++index) {
        const auto& segment = image->dlpi_phdr[index];
        if (segment.p_type == PT_LOAD && offset - segment.p_vaddr < segment.p_memsz) ++found;
      }
    }
    return found;  // the walk ends at the first image that has either
  };
  Pair pair{first, second};
  return dl_iterate_phdr(visit, &pair) == 2;
}

bool onMainThread() { return threadId() == getpid(); }

int openPipe(std::array<int, 2>& ends) {
  return pipe2(ends.data(), O_NONBLOCK | O_CLOEXEC) == 0 ? 0 : errno;
}

int queueSignal(pid_t pid, int signo, int value) {
  sigval payload{};
  payload.sival_int = value;
  return sigqueue(pid, signo, payload) == 0 ? 0 : errno;
}

// Linux sends SIGPIPE to the thread that wrote, which masks it.
ssize_t writeQuietly(int descriptor, const char* data, size_t size) {
  return write(descriptor, data, size);
}

void withBlankContext(void (*function)(void*, const void*), const void* argument) {
  ucontext_t context{};
  function(&context, argument);
}

void callAtExit(void (*function)(int status)) {
  atExit = function;
  // glibc has on_exit and musl does not.
  using OnExit = int (*)(void (*)(int, void*), void*);
  if (auto onExit = reinterpret_cast<OnExit>(dlsym(RTLD_DEFAULT, "on_exit"))) {
    onExit([](int status, void*) { atExit(status & 0xff); }, nullptr);
  } else {
    std::atexit([] { atExit(-1); });
  }
  std::at_quick_exit([] { atExit(-1); });  // Bun's way out
}

// RLIMIT_CORE would not stop a dump that goes to a program, such as systemd-coredump.
void forbidCoreDump() { prctl(PR_SET_DUMPABLE, 0); }

std::vector<OtherThread> otherThreads() {
  std::vector<OtherThread> threads;
  DIR* tasks = canSeeProcesses() ? opendir("/proc/self/task") : nullptr;
  if (tasks == nullptr) return threads;
  while (const dirent* task = readdir(tasks)) {
    const auto id = static_cast<pid_t>(std::strtol(task->d_name, nullptr, 10));
    if (id <= 0 || id == getpid()) continue;
    if (const auto masked = maskOf(task->d_name)) threads.push_back({id, *masked});
  }
  closedir(tasks);
  return threads;
}

bool signalThread(pid_t thread, int signo, void* pointer) {
  siginfo_t info{};
  info.si_signo = signo;
  info.si_code = SI_QUEUE;
  info.si_pid = getpid();
  info.si_value.sival_ptr = pointer;
  return syscall(SYS_rt_tgsigqueueinfo, getpid(), thread, signo, &info) == 0;
}

}  // namespace sig::platform

#endif
