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
void release(const Held& lock) {
  const auto& [descriptor, path] = lock;
  if (isStillAt(descriptor, path) && isEmptyFile(path)) unlink(path.c_str());
  close(descriptor);
}

template <typename Predicate>
void releaseIf(Predicate isMeant) {
  const std::lock_guard guard(mutex);
  for (auto next = held.begin(); next != held.end();) {
    const auto lock = next++;
    if (isMeant(lock->first)) release(held.extract(lock).mapped());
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

bool lockOutput(int descriptor) {
#ifdef F_OFD_SETLK
  // On SMB a lock keeps readers from the bytes that it covers, so this one is far beyond the last.
  struct flock range {};
  range.l_type = F_WRLCK;
  range.l_whence = SEEK_SET;
  range.l_start = off_t{1} << 62;
  range.l_len = 1;
  if (fcntl(descriptor, F_OFD_SETLK, &range) == 0) return true;
  if (errno != EINVAL) return !isRefusal(errno);
#endif
  return !isRefusal(lockAtOnce(descriptor, LOCK_EX));
}

void releaseFileLock(FileLockKey key) {
  const std::lock_guard guard(mutex);
  if (const auto lock = held.extract(key)) release(lock.mapped());
}

void releaseFileLocksOf(const void* owner) {
  releaseIf([&](const FileLockKey& key) { return key.first == owner; });
}

void releaseAllFileLocks() {
  releaseIf([](const FileLockKey& /*key*/) { return true; });
}

}  // namespace sig
