// Lock files, held by flock(2). The kernel ends such a lock with its owner, however that ends, but
// leaves the file. These functions remove the file too, and need no other lock.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

namespace sig {

// An owner, and a number that it chooses.
using FileLockKey = std::pair<const void*, std::int64_t>;

// Locks the open file that was found at `path`, without waiting, and keeps a descriptor of its own.
// Returns a `FileLock`, or an errno.
int takeFileLock(FileLockKey key, int descriptor, std::string path);

// Locks an open file against other writers that ask, until it is closed. It keeps no reader out.
// False only if the lock is held elsewhere: a file system with no locks gives true.
bool lockOutput(int descriptor);

void releaseFileLock(FileLockKey key);
void releaseFileLocksOf(const void* owner);
void releaseAllFileLocks();

}  // namespace sig
