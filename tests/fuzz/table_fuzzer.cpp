// libFuzzer's entry for the readers of tables: any bytes give finite values, or an InputError.
#include <sys/mman.h>

#include <cmath>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "sweep/dimension.hpp"
#include "sweep/record_table.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace stiffsweep;
  static const Model model = Model::from_text("par k1=1, k2=1, k3=1\ny1' = 0");
  const File file(memfd_create("table", 0), "table");
  file.write({bytes, size});
  const std::string path = "/proc/self/fd/" + std::to_string(file.descriptor());
  const auto unless_refused = [](const auto& read) {
    try {
      if (!std::isfinite(read())) std::abort();
    } catch (const InputError&) {
      return;
    }
  };
  for (const TableFormat& format : {TableFormat{}, TableFormat{{"name"}, {}}}) {
    unless_refused([&] {
      const Sweep sweep = Sweep().read_table(path, model, format);
      Chunk chunk{.size = sweep.size()};
      read_inputs(sweep, chunk);
      return chunk.swept.back()[chunk.size - 1];
    });
  }
  unless_refused([&] { return Series::read(path, "clearance").values().back(); });
  unless_refused([&] { return Doses::read(path).rows().back().amount; });
  unless_refused([&] { return Data::read(path).columns().back().sigmas.back(); });
  unless_refused([&] { return Records(Records::read(path).columns()).table().latest; });
  return 0;
}
