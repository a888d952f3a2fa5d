#ifdef __linux__

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <string_view>
#include <utility>

#include "os/processes.h"

namespace sig::platform {
namespace {

template <typename Number>
Number toNumber(std::string_view text, int base = 10) {
  Number number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number, base);
  return number;
}

// Takes from `text` all up to the next separator, and the separator.
std::string_view nextField(std::string_view& text, char separator = ' ') {
  const size_t end = std::min(text.find(separator), text.size());
  const std::string_view field(text.data(), end);
  text.remove_prefix(std::min(end + 1, text.size()));
  return field;
}

// Calls `visit` with the name of each numbered entry of a folder.
template <typename Visit>
bool forEachNumberIn(const char* path, Visit visit) {
  struct Entry {  // as getdents64(2) has it
    std::uint64_t inode, offset;
    unsigned short length;
    unsigned char type;
    char name;
  };
  const int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return false;
  alignas(Entry) std::array<char, 4096> buffer{};
  for (long size = 0; (size = syscall(SYS_getdents64, folder, buffer.data(), buffer.size())) > 0;) {
    for (long at = 0; at < size; at += reinterpret_cast<Entry*>(&buffer[at])->length) {
      const std::string_view name(&buffer[at + offsetof(Entry, name)]);
      if (name[0] >= '0' && name[0] <= '9') visit(toNumber<int>(name), folder);
    }
  }
  close(folder);
  return true;
}

void closeAllBut(int kept) {
  const bool listed = forEachNumberIn("/proc/self/fd", [&](int descriptor, int folder) {
    if (descriptor != kept && descriptor != folder) close(descriptor);
  });
  rlimit limit{};
  if (listed || getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  const int end = static_cast<int>(std::min<rlim_t>(limit.rlim_cur, 1 << 20));
  for (int descriptor = 0; descriptor < end; ++descriptor) {
    if (descriptor != kept) close(descriptor);
  }
}

// All that the warden still uses lies near its stack, near its thread's errno, or at the start of a
// mapping, where a library has its variables. The rest of a private mapping reads as zeroes after.
void shedMapping(std::string_view line) {
  constexpr std::uintptr_t kNear = 1 << 18;
  std::uintptr_t from = toNumber<std::uintptr_t>(nextField(line, '-'), 16) + kNear;
  const auto end = toNumber<std::uintptr_t>(nextField(line), 16);
  const bool isPrivate = nextField(line) == "rw-p";
  nextField(line);  // offset
  nextField(line);  // device
  if (!isPrivate || nextField(line) != "0") return;

  const auto near = [](const void* used) {
    return reinterpret_cast<std::uintptr_t>(used) & ~(kNear - 1);
  };
  const auto [low, high] = std::minmax({near(&from), near(&errno)});
  for (const std::uintptr_t spared : {low, high, end + kNear}) {
    const std::uintptr_t to = std::min(end, spared - kNear);
    if (from < to) syscall(SYS_madvise, from, to - from, MADV_DONTNEED);
    from = std::max(from, spared + 2 * kNear);
  }
}

[[maybe_unused]] void shedMemory() {
  const int maps = open("/proc/self/maps", O_RDONLY | O_CLOEXEC);
  if (maps < 0) return;
  std::array<char, 4096> chunk{};
  std::array<char, 96> line{};  // enough for all but the path
  size_t length = 0;
  for (ssize_t size = 0; (size = read(maps, chunk.data(), chunk.size())) > 0;) {
    for (const char next : std::string_view(chunk.data(), size)) {
      if (next == '\n') shedMapping({line.data(), std::exchange(length, 0)});
      if (next != '\n' && length < line.size()) line[length++] = next;
    }
  }
  close(maps);
}

}  // namespace

bool canSeeProcesses() {
  std::array<char, 32> link{};
  return readlink("/proc/self", link.data(), link.size() - 1) > 0 &&
         toNumber<pid_t>(link.data()) == getpid();
}

std::optional<Process> findProcess(pid_t id) {
  std::array<char, 32> path{"/proc/"};
  std::copy_n("/stat", 5, std::to_chars(&path[6], &path[24], id).ptr);
  const int file = open(path.data(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return std::nullopt;
  std::array<char, 1024> buffer{};
  const ssize_t size = read(file, buffer.data(), buffer.size());
  close(file);

  // The fields are those of proc(5). The name before them may have any character.
  std::string_view text(buffer.data(), std::max<ssize_t>(size, 0));
  const size_t nameEnd = text.rfind(") ");
  if (nameEnd == std::string_view::npos) return std::nullopt;
  text.remove_prefix(nameEnd + 2);
  Process process;
  const std::string_view status = nextField(text);
  process.stopped = status == "T";
  process.ended = status == "Z" || status == "X";
  process.parent = toNumber<pid_t>(nextField(text));
  process.group = toNumber<pid_t>(nextField(text));
  process.session = toNumber<pid_t>(nextField(text));
  for (int field = 7; field < 22; ++field) nextField(text);
  process.startedAt = toNumber<std::uint64_t>(nextField(text));
  return process;
}

void forEachProcess(void (*visit)(pid_t, void*), void* argument) {
  forEachNumberIn("/proc", [&](pid_t id, int /*folder*/) { visit(id, argument); });
}

pid_t forkPlainly() { return static_cast<pid_t>(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0)); }

void shedInheritance(int keptDescriptor) {
  closeAllBut(keptDescriptor);
  prctl(PR_SET_NAME, "sigaction");
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)  // they keep state everywhere
  shedMemory();
#endif
}

}  // namespace sig::platform

#endif
