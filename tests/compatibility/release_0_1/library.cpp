// A user's program, written against release 0.1: the snippets of its manual, and a Writer of the user's own.
#include <cmath>
#include <iostream>
#include <stiffsweep/stiffsweep.hpp>
#include <thread>

using namespace stiffsweep;

namespace {

void require(bool holds, const char* what) {
  if (!holds) throw Error(what);
}

/// Reads a chunk's vectors directly, and relies on their order and on the calling thread.
struct Auditor : Writer {
  std::thread::id caller = std::this_thread::get_id();
  std::uint64_t next = 0;
  bool closed = false;

  void open(Layout& layout) override {
    require(layout.swept == std::vector<std::string>{"k"} && layout.variables.at(1).name == "twice", "names");
    require(layout.summaries.at(0) == "mean:y" && layout.rows() == 2 && layout.systems() == 50, "shape");
    layout.chunk_size = 7;
  }
  bool restore(Chunk& /*chunk*/) const override { return false; }
  void write(const Chunk& chunk) override {
    require(std::this_thread::get_id() == caller && chunk.first == next && chunk.size <= 7, "order");
    next += chunk.size;
    for (std::size_t i = 0; i < chunk.size; ++i) {
      const double k = chunk.swept[0][i], y = chunk.values[i * chunk.rows + 1];
      require(std::abs(y - std::exp(-k)) < 1e-4 && chunk.value(1, i, 1) == 2 * y, "values");
      require(std::abs(chunk.summaries[i] - (1 - y) / k) < 1e-4, "summaries");
      require(chunk.status[i] == Status::ok && chunk.t_reached[i] == 1, "status");
      require(chunk.counters[i] == chunk.counter(Counter::steps, i) && chunk.counters[i] > 0, "counters");
    }
  }
  void close() override { closed = true; }
};

void own_writer() {
  Auditor auditor;
  const Options options{
      .t_end = 1, .save_at = {0.5, 1}, .rtol = 1e-6, .reduce = {"mean:y"}, .stats = true, .threads = 2};
  const Summary summary = run(Model::from_text("par k=1\ninit y=1\ny' = -k*y\naux twice = 2*y"),
                              Sweep().axis("k", 1, 2, 50), options, auditor);
  require(auditor.closed && auditor.next == 50 && summary.count(Status::ok) == 50, "summary");
}

void solving_and_streaming() {
  const Model model = Model::from_file("examples/robertson.ode");
  Sweep sweep;
  sweep.set("k2", 2e7).axis("k1", 0.004, 0.4, 100, Spacing::logarithmic);
  const Results results = solve(model, sweep, {.t_end = 1e5, .rtol = 1e-6});
  require(results.status[7] == Status::ok && results.value("y1", 7) > 0, "solve");

  struct Largest : Writer {
    double y3 = 0;
    void write(const Chunk& chunk) override {
      for (std::size_t i = 0; i < chunk.size; ++i) y3 = std::max(y3, chunk.value(2, i));
    }
  } largest;
  const Control within_an_hour{.progress = [](const Summary& so_far) { return so_far.seconds < 3600; }};
  require(run(model, sweep, {}, largest, within_an_hour).failures() == 0 && largest.y3 > 0.9, "run");

  Writers files;
  files.add<CsvWriter>("results.csv");
  files.add<ZarrWriter>("results.zarr");
  require(run(model, sweep, {}, files).solved == 100, "writers");
}

void options_as_values() {
  Options options;
  std::string& method = options.method;
  require(method == "trbdf2" && options.method.size() == 6, "the default method");
  options.method = std::string("rodas") + "4";
  require(Method(options.set("rtol", "1e-6").method).order() == 4 && options.rtol == 1e-6, "set");
}

void building() {
  ModelBuilder builder;
  const Expression g = builder.parameter("g", 9.81), height = builder.state("height", 1),
                   v = builder.state("v");
  builder.derivative(height, v);
  builder.derivative(v, -g);
  builder.event(Crossing::downward, height, {{v, -0.8 * v}});
  builder.interval(0, 2);
  require(verify(builder.build(), {}, {.backend = Backend::reference}).passed(), "verify");
}

}  // namespace

int main() try {
  own_writer();
  solving_and_streaming();
  options_as_values();
  building();
  std::cout << "all well\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
