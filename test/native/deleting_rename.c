// Preloaded, it makes rename(2) delete its target first, as SMB and rclone do.
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int rename(const char* from, const char* to) {
  if (access(from, F_OK) != 0) return -1;
  if (access(to, F_OK) == 0 && unlink(to) != 0) return -1;
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
