#ifdef __linux__

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <ctime>
#include <string>
#include <string_view>

#include "os/processes.h"

namespace sig::platform {
namespace {

template <typename Number>
Number toNumber(std::string_view text) {
  Number number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

// Takes from `text` all up to the next space, and the space.
std::string_view nextField(std::string_view& text) {
  const size_t end = std::min(text.find(' '), text.size());
  const std::string_view field(text.data(), end);
  text.remove_prefix(std::min(end + 1, text.size()));
  return field;
}

using Buffer = std::array<char, 1024>;

// Empty if the file cannot be read.
std::string_view readInto(Buffer& buffer, const char* path) {
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return {};
  const ssize_t size = read(file, buffer.data(), buffer.size() - 1);
  close(file);
  return {buffer.data(), static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

std::vector<pid_t> idsIn(const std::string& path) {
  std::vector<pid_t> ids;
  DIR* const folder = opendir(path.c_str());
  if (folder == nullptr) return ids;
  while (const dirent* entry = readdir(folder)) {
    if (const auto id = toNumber<pid_t>(entry->d_name); id > 0) ids.push_back(id);
  }
  closedir(folder);
  return ids;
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
  Buffer buffer{};

  // The fields are those of proc(5). The name before them may have any character.
  std::string_view text = readInto(buffer, path.data());
  const size_t nameEnd = text.rfind(") ");
  if (nameEnd == std::string_view::npos) return std::nullopt;
  text.remove_prefix(nameEnd + 2);
  Process process;
  const std::string_view status = nextField(text);
  process.stopped = status == "T";
  process.parent = toNumber<pid_t>(nextField(text));
  process.group = toNumber<pid_t>(nextField(text));
  for (int field = 6; field < 20; ++field) nextField(text);
  // The state is the main thread's, which may have called pthread_exit while others work on.
  const bool hasOtherThreads = toNumber<int>(nextField(text)) > 1;
  process.ended = (status == "Z" || status == "X") && !hasOtherThreads;
  nextField(text);
  process.startedAt = toNumber<std::uint64_t>(nextField(text));
  return process;
}

std::vector<pid_t> allProcesses() { return idsIn("/proc"); }

bool mayBeReadingDevice(pid_t id) {
  const std::string folder = "/proc/" + std::to_string(id);
  for (const pid_t thread : idsIn(folder + "/task")) {
    // The call's number, and then its arguments, as in "0 0x3".
    Buffer buffer{};
    const std::string path = folder + "/task/" + std::to_string(thread) + "/syscall";
    std::string_view text = readInto(buffer, path.c_str());
    if (text.empty()) return true;
    const std::string_view call = nextField(text);
    if (call != std::to_string(SYS_read) && call != std::to_string(SYS_readv)) continue;
    const std::string descriptor = std::to_string(std::strtol(text.data(), nullptr, 16));
    struct stat file {};
    if (stat((folder + "/fd/").append(descriptor).c_str(), &file) == 0 && S_ISCHR(file.st_mode))
      return true;
  }
  return false;
}

std::uint64_t startTimeNow() {
  timespec time{};
  clock_gettime(CLOCK_BOOTTIME, &time);
  const long perSecond = sysconf(_SC_CLK_TCK);
  return time.tv_sec * perSecond + time.tv_nsec / (1'000'000'000 / perSecond);
}

}  // namespace sig::platform

#endif
