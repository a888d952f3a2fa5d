#include "os/eager_binding.h"

#include <dlfcn.h>

#include <string_view>

#if defined(__GLIBC__) && (defined(__x86_64__) || defined(__aarch64__))

#include <link.h>

#include <array>

namespace sig::platform {

void bindLibraryCalls() {
  Dl_info addon{};
  if (dladdr(reinterpret_cast<void*>(bindLibraryCalls), &addon) == 0) return;
  char* const base = static_cast<char*>(addon.dli_fbase);

  std::array<Elf64_Xword, DT_NUM> tags{};
  for (const Elf64_Dyn* entry = _DYNAMIC; entry->d_tag != DT_NULL; ++entry) {
    // Linked with `-z now` after all, and then the slots are read-only.
    if (entry->d_tag == DT_FLAGS_1 && (entry->d_un.d_val & DF_1_NOW) != 0) return;
    if (entry->d_tag < DT_NUM) tags[entry->d_tag] = entry->d_un.d_val;
  }
  // glibc has added the base to these, unless the table is read-only.
  const auto at = [&](int tag) {
    const auto start = reinterpret_cast<Elf64_Xword>(base);
    return base + (tags[tag] >= start ? tags[tag] - start : tags[tag]);
  };
  const auto* symbols = reinterpret_cast<const Elf64_Sym*>(at(DT_SYMTAB));
  const auto* slots = reinterpret_cast<const Elf64_Rela*>(at(DT_JMPREL));
  for (size_t index = 0; index < tags[DT_PLTRELSZ] / sizeof(Elf64_Rela); ++index) {
    const Elf64_Sym& symbol = symbols[ELF64_R_SYM(slots[index].r_info)];
    const std::string_view name = at(DT_STRTAB) + symbol.st_name;
    if (name.empty() || name.rfind("napi_", 0) == 0 || name.rfind("uv_", 0) == 0) continue;
    if (void* const function = dlsym(RTLD_DEFAULT, name.data())) {
      *reinterpret_cast<void**>(base + slots[index].r_offset) = function;
    }
  }
}

}  // namespace sig::platform

#else

void sig::platform::bindLibraryCalls() {}

#endif
