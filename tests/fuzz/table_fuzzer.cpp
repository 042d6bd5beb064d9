// libFuzzer's entry for the table reader: any bytes give finite values, or an InputError.
#include <sys/mman.h>

#include <cmath>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "sweep/dimension.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace stiffsweep;
  static const Model model = Model::from_text("par k1=1, k2=1, k3=1\ny1' = 0");
  const File file(memfd_create("table", 0), "table");
  file.write({bytes, size});
  for (const TableFormat& format : {TableFormat{}, TableFormat{{"name"}, {}}}) {
    try {
      const Sweep sweep =
          Sweep().read_table("/proc/self/fd/" + std::to_string(file.descriptor()), model, format);
      Chunk chunk{.size = sweep.size()};
      read_inputs(sweep, chunk);
      if (!std::isfinite(chunk.swept.back()[chunk.size - 1])) std::abort();
    } catch (const InputError&) {
      continue;
    }
  }
  return 0;
}
