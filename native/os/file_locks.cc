#include "os/file_locks.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <map>
#include <mutex>

#include "os/enums.h"

namespace sig {
namespace {

struct Held {
  int descriptor;
  std::string path;
};

std::mutex& mutex = *new std::mutex;
auto& held = *new std::map<FileLockKey, Held>;

bool isStillAt(int descriptor, const std::string& path) {
  struct stat open {};
  struct stat named {};
  return fstat(descriptor, &open) == 0 && stat(path.c_str(), &named) == 0 &&
         open.st_dev == named.st_dev && open.st_ino == named.st_ino;
}

// The file goes first. Whoever opened it before that gets the lock next, and finds it `kRemoved`.
template <typename Predicate>
void releaseIf(Predicate isMeant) {
  const std::lock_guard guard(mutex);
  for (auto next = held.begin(); next != held.end();) {
    const auto lock = next++;
    if (!isMeant(lock->first)) continue;
    const auto& [descriptor, path] = lock->second;
    // A file with something in it is the user's own, such as yarn.lock.
    if (isStillAt(descriptor, path) && lseek(descriptor, 0, SEEK_END) == 0) unlink(path.c_str());
    close(descriptor);
    held.erase(lock);
  }
}

}  // namespace

int takeFileLock(FileLockKey key, int descriptor, std::string path) {
  while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
    if (errno == EWOULDBLOCK) return kHeldElsewhere;
    for (const int error : {ENOLCK, ENOSYS, ENOTSUP, EOPNOTSUPP, EINVAL}) {
      if (errno == error) return kUnsupported;
    }
    if (errno != EINTR) return errno;
  }
  if (!isStillAt(descriptor, path)) return kRemoved;
  const int own = fcntl(descriptor, F_DUPFD_CLOEXEC, 3);
  if (own < 0) return errno;
  const std::lock_guard guard(mutex);
  held.emplace(key, Held{own, std::move(path)});
  return kTaken;
}

void releaseFileLock(FileLockKey key) {
  releaseIf([&](const FileLockKey& other) { return other == key; });
}

void releaseFileLocksOf(const void* owner) {
  releaseIf([&](const FileLockKey& key) { return key.first == owner; });
}

void releaseAllFileLocks() {
  releaseIf([](const FileLockKey& /*key*/) { return true; });
}

}  // namespace sig
