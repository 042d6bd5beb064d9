// The processor time of the thread that calls run(), while 1e8 trivial systems go to a Zarr store. All other
// work is shared among the cores, so this bounds the rate on any number of them. Usage: serial_part STORE
#include <fmt/format.h>

#include <ctime>

#include "stiffsweep/stiffsweep.hpp"

namespace {

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace

int main(int count, char** words) try {
  using namespace stiffsweep;
  if (count != 2) throw InputError("name a store");
  const double start = thread_seconds();
  ZarrWriter writer(words[1]);
  const Summary summary =
      run(Model::from_text("par a=1, b=1\ninit y=1\ny' = a + b"),
          Sweep().axis("a", 0, 1, 10'000).axis("b", 0, 1, 10'000),
          {.t_end = 1, .method = "euler", .step = 1, .backend = Backend::cpu, .spot_check = 0}, writer);
  const double serial = thread_seconds() - start;
  fmt::print("the calling thread works {:.3f} s of {:.2f} s, which allows {:.0f} million systems a second\n",
             serial, summary.seconds, static_cast<double>(summary.solved) / serial / 1e6);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
