#include "solver/linalg/runtime/imports.h"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>
#include <span>

namespace conewire::linalg {
namespace {

static_assert(sizeof(void*) == sizeof(Elf64_Addr));

template <typename T>
T* At(uintptr_t address) {
  return reinterpret_cast<T*>(address);  // NOLINT(performance-no-int-to-ptr)
}

// An ELF file as the loader has mapped it.
class LoadedFile {
 public:
  static std::optional<LoadedFile> Holding(const void* address) {
    struct Search {
      const void* address;
      std::optional<LoadedFile> found;
    } search{address, std::nullopt};
    dl_iterate_phdr(
        [](dl_phdr_info* info, size_t, void* data) {
          auto& [wanted, found] = *static_cast<Search*>(data);
          if (const LoadedFile file(*info); file.Holds(wanted)) found = file;
          return found ? 1 : 0;
        },
        &search);
    return search.found;
  }

  bool Holds(const void* address) const {
    const uintptr_t offset = reinterpret_cast<uintptr_t>(address) - base_;
    return std::ranges::any_of(segments_, [&](const Elf64_Phdr& segment) {
      return segment.p_type == PT_LOAD && offset - segment.p_vaddr < segment.p_memsz;
    });
  }

  std::span<const Elf64_Rela> Relocations(int table_tag, int bytes_tag) const {
    return {Table<Elf64_Rela>(table_tag), Dynamic(bytes_tag) / sizeof(Elf64_Rela)};
  }

  std::string_view SymbolOf(const Elf64_Rela& relocation) const {
    return Table<char>(DT_STRTAB) +
           Table<Elf64_Sym>(DT_SYMTAB)[ELF64_R_SYM(relocation.r_info)].st_name;
  }

  // The loader may have made the relocation's page read-only, and so it is left.
  bool Overwrite(const Elf64_Rela& relocation, const void* value) const {
    const uintptr_t page_size = sysconf(_SC_PAGESIZE);
    const uintptr_t slot = base_ + relocation.r_offset;
    const uintptr_t page = slot / page_size * page_size;
    const Elf64_Phdr* const sealed = Segment(PT_GNU_RELRO);
    const bool read_only = sealed != nullptr && slot >= base_ + sealed->p_vaddr &&
                           page + page_size <= base_ + sealed->p_vaddr + sealed->p_memsz;
    if (read_only && mprotect(At<void>(page), page_size, PROT_READ | PROT_WRITE) != 0) return false;
    std::atomic_ref(*At<const void*>(slot)).store(value);
    if (read_only) mprotect(At<void>(page), page_size, PROT_READ);
    return true;
  }

 private:
  explicit LoadedFile(const dl_phdr_info& info)
      : base_(info.dlpi_addr), segments_(info.dlpi_phdr, info.dlpi_phnum) {}

  const Elf64_Phdr* Segment(uint32_t type) const {
    const auto found = std::ranges::find(segments_, type, &Elf64_Phdr::p_type);
    return found == segments_.end() ? nullptr : &*found;
  }

  // Zero if the dynamic section has no such entry.
  uintptr_t Dynamic(int tag) const {
    const Elf64_Dyn* entry = At<Elf64_Dyn>(base_ + Segment(PT_DYNAMIC)->p_vaddr);
    while (entry->d_tag != tag && entry->d_tag != DT_NULL) ++entry;
    return entry->d_tag == tag ? entry->d_un.d_val : 0;
  }

  // Some loaders have added the base to these addresses, and some have not.
  template <typename T>
  const T* Table(int tag) const {
    const uintptr_t address = Dynamic(tag);
    return At<T>(address < base_ ? base_ + address : address);
  }

  uintptr_t base_;
  std::span<const Elf64_Phdr> segments_;
};

}  // namespace

bool RedirectImport(const void* member, std::string_view name, const void* replacement) {
  const std::optional<LoadedFile> library = LoadedFile::Holding(member);
  if (!library || library->Holds(replacement)) return false;
  bool redirected = false;
  for (const std::span<const Elf64_Rela> table :
       {library->Relocations(DT_JMPREL, DT_PLTRELSZ), library->Relocations(DT_RELA, DT_RELASZ)}) {
    for (const Elf64_Rela& relocation : table) {
      if (library->SymbolOf(relocation) != name) continue;
      if (!library->Overwrite(relocation, replacement)) return false;
      redirected = true;
    }
  }
  return redirected;
}

}  // namespace conewire::linalg
