#ifdef __linux__

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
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

std::vector<pid_t> allProcesses() {
  std::vector<pid_t> ids;
  DIR* const folder = opendir("/proc");
  if (folder == nullptr) return ids;
  while (const dirent* entry = readdir(folder)) {
    if (const auto id = toNumber<pid_t>(entry->d_name); id > 0) ids.push_back(id);
  }
  closedir(folder);
  return ids;
}

std::uint64_t startTimeNow() {
  timespec time{};
  clock_gettime(CLOCK_BOOTTIME, &time);
  const long perSecond = sysconf(_SC_CLK_TCK);
  return time.tv_sec * perSecond + time.tv_nsec / (1'000'000'000 / perSecond);
}

}  // namespace sig::platform

#endif
