#include "os/file_acls.h"

#include <cerrno>

#ifdef __APPLE__

#include <sys/acl.h>

namespace sig {

int copyAcl(std::string path, int descriptor) {
  acl_t list = acl_get_file(path.c_str(), ACL_TYPE_EXTENDED);
  if (list == nullptr && errno != ENOENT) return errno == ENOTSUP ? 0 : errno;
  const bool hasList = list != nullptr;
  if (!hasList) list = acl_init(0);
  const int error = acl_set_fd_np(descriptor, list, ACL_TYPE_EXTENDED) == 0 ? 0 : errno;
  acl_free(list);
  return hasList ? error : 0;
}

}  // namespace sig

#else

#include <sys/stat.h>
#include <sys/xattr.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <tuple>
#include <vector>

namespace sig {
namespace {

constexpr const char* kPosix = "system.posix_acl_access";
constexpr const char* kNfs = "system.nfs4_acl";
constexpr size_t kLongestAttribute = 65536;

// A POSIX list is a version, and then entries in the order of their tags and ids. It is
// little-endian.
constexpr size_t kVersionBytes = 4;
constexpr std::uint16_t kOwner = 1, kUser = 2, kOwningGroup = 4, kGroup = 8;
struct Entry {
  std::uint16_t tag;
  std::uint16_t rights;
  std::uint32_t id;
};

// Where a file has changed hands, its former owner and group get entries with the rights that they
// had.
void keepFormerOwners(std::string& list, const struct stat& old, const struct stat& now) {
  std::vector<Entry> entries((list.size() - kVersionBytes) / sizeof(Entry));
  std::memcpy(entries.data(), &list[kVersionBytes], entries.size() * sizeof(Entry));
  const auto rightsOf = [&](std::uint16_t tag, std::uint32_t id = UINT32_MAX) -> std::uint16_t& {
    auto at = std::find_if(entries.begin(), entries.end(), [&](const Entry& entry) {
      return std::tie(entry.tag, entry.id) >= std::tie(tag, id);
    });
    if (at == entries.end() || at->tag != tag || at->id != id) {
      at = entries.insert(at, {tag, 0, id});
    }
    return at->rights;
  };
  const std::uint16_t ofOwner = rightsOf(kOwner);
  const std::uint16_t ofGroup = rightsOf(kOwningGroup);
  if (old.st_uid != now.st_uid) rightsOf(kUser, old.st_uid) = ofOwner;
  if (old.st_gid != now.st_gid) {
    rightsOf(kGroup, old.st_gid) |= ofGroup;
    rightsOf(kOwningGroup) = 0;
  }
  list.resize(kVersionBytes + entries.size() * sizeof(Entry));
  std::memcpy(&list[kVersionBytes], entries.data(), entries.size() * sizeof(Entry));
}

bool meansNoList(int error) { return error == ENODATA || error == ENOTSUP || error == ENOSYS; }

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): the binding passes arguments by value
int copyAcl(std::string path, int descriptor) {
  for (const char* name : {kPosix, kNfs}) {
    std::string list(kLongestAttribute, '\0');
    const ssize_t size = getxattr(path.c_str(), name, list.data(), list.size());
    if (size < 0 && !meansNoList(errno)) return errno;
    if (size <= static_cast<ssize_t>(kVersionBytes)) continue;
    list.resize(size);
    struct stat old {};
    struct stat now {};
    if (stat(path.c_str(), &old) != 0 || fstat(descriptor, &now) != 0) return errno;
    if (name == kPosix) keepFormerOwners(list, old, now);
    // Every file on NFS 4 has a list, which would give the old group's rights to the new one.
    if (name == kNfs && old.st_gid != now.st_gid) return 0;
    return fsetxattr(descriptor, name, list.data(), list.size(), 0) == 0 ? kModeIsSet : errno;
  }
  if (fgetxattr(descriptor, kPosix, nullptr, 0) < 0 && meansNoList(errno)) return 0;
  return fremovexattr(descriptor, kPosix) == 0 || meansNoList(errno) ? 0 : errno;
}

}  // namespace sig

#endif
