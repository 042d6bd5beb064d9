// Prints the seconds that the main sweep takes by Rodas4 on one thread, with no start-up and no output.
#include <cstdio>

#include "stiffsweep/stiffsweep.hpp"

int main() try {
  using namespace stiffsweep;
  class : public Writer {
    void write(const Chunk& /*chunk*/) override {}
  } discard;
  const Sweep sweep = Sweep()
                          .parse_axis("k1", "0.004:0.4:100:log")
                          .parse_axis("k2", "3e6:3e8:100:log")
                          .parse_axis("k3", "1e3:1e5:100:log");
  const Options options{.method = "rodas4", .threads = 1, .compiler = Compiler::host};
  std::printf("%f\n",
              run(Model::from_file(STIFFSWEEP_SOURCE_DIR "/examples/robertson.ode"), sweep, options, discard)
                  .seconds);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
