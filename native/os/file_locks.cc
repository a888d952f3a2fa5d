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

// Returns 0 or an errno.
int lockAtOnce(int descriptor, int kind) {
  while (flock(descriptor, kind | LOCK_NB) != 0) {
    if (errno != EINTR) return errno;
  }
  return 0;
}

// SMB reports a lock that is held as EACCES.
bool isRefusal(int error) { return error == EWOULDBLOCK || error == EACCES; }

// A link, or a file with something in it, is the user's own, such as yarn.lock.
bool isEmptyFile(const std::string& path) {
  struct stat named {};
  return lstat(path.c_str(), &named) == 0 && S_ISREG(named.st_mode) && named.st_size == 0;
}

// The file goes first. Whoever opened it before that gets the lock next, and finds it `kRemoved`.
template <typename Predicate>
void releaseIf(Predicate isMeant) {
  const std::lock_guard guard(mutex);
  for (auto next = held.begin(); next != held.end();) {
    const auto lock = next++;
    if (!isMeant(lock->first)) continue;
    const auto& [descriptor, path] = lock->second;
    if (isStillAt(descriptor, path) && isEmptyFile(path)) unlink(path.c_str());
    close(descriptor);
    held.erase(lock);
  }
}

}  // namespace

int takeFileLock(FileLockKey key, int descriptor, std::string path) {
  int error = lockAtOnce(descriptor, LOCK_EX);
  // NFS gives an exclusive lock only to a writer. A shared one still tells whether it is held.
  if (error == EBADF && isRefusal(lockAtOnce(descriptor, LOCK_SH))) error = EWOULDBLOCK;
  if (isRefusal(error)) return kHeldElsewhere;
  if (error != 0) return error == ESTALE ? kRemoved : error;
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
