// Hands out chunks to MPI ranks as they become free. A thread of rank 0 answers their requests, and sleeps in
// between.
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>

#include "cluster/cluster.hpp"
#include "run/tally.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

enum Tag { request, farewell, piece };

/// Holds a rank's progress, which the rank sends with each request for a chunk.
struct Message {
  struct Tally {
    std::uint64_t count, example;
    double example_t;
    std::array<char, 256> example_inputs;
  };

  std::uint64_t solved = 0, restored = 0;
  std::array<Tally, status_count> by_status{};
  std::array<std::uint64_t, doubt_count> by_doubt{};

  Message() = default;
  explicit Message(const Summary& summary)
      : solved(summary.solved), restored(summary.restored), by_doubt(summary.by_doubt) {
    for (std::size_t i = 0; i < by_status.size(); ++i) {
      const Summary::Tally& tally = summary.by_status[i];
      by_status[i] = {tally.count, tally.example, tally.example_t, {}};
      tally.example_inputs.copy(by_status[i].example_inputs.data(), by_status[i].example_inputs.size() - 1);
    }
  }

  void add_to(Summary& summary) const {
    Summary own{.solved = solved, .restored = restored, .by_doubt = by_doubt};
    for (std::size_t i = 0; i < by_status.size(); ++i) {
      const Tally& tally = by_status[i];
      own.by_status[i] = {tally.count, tally.example, tally.example_t, tally.example_inputs.data()};
    }
    add_counts(summary, own);
  }
};

/// Waits for a message by polling and sleeping, since MPI's own waiting spins and would take a core from the
/// solve. Returns false if `stop` was requested first.
bool wait_for_message(int source, MPI_Status& status, const std::stop_token& stop = {}) {
  for (int arrived = 0; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::microseconds(500))) {
    // A probe may only start the transfer that the next one finds.
    for (int probe = 0; probe < 2 && arrived == 0; ++probe)
      MPI_Iprobe(source, MPI_ANY_TAG, MPI_COMM_WORLD, &arrived, &status);
    if (arrived != 0) return true;
  }
  return false;
}

class MpiCluster : public Cluster {
 public:
  MpiCluster() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED)
      throw BackendError("this MPI library does not support threads; use --shard instead");
    MPI_Comm_rank(MPI_COMM_WORLD, &place_.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &place_.ranks);
    latest_.resize(place_.ranks);

    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &place_.rank_on_node);
    MPI_Comm_size(node, &place_.ranks_on_node);
    cpu_set_t cores{};
    sched_getaffinity(0, sizeof cores, &cores);
    std::vector<cpu_set_t> all(place_.ranks_on_node);
    MPI_Allgather(&cores, sizeof cores, MPI_BYTE, all.data(), sizeof cores, MPI_BYTE, node);
    place_.ranks_on_cores = static_cast<int>(
        std::ranges::count_if(all, [&](const cpu_set_t& other) { return CPU_EQUAL(&other, &cores); }));
    MPI_Comm_free(&node);
  }

  Place place() const override { return place_; }

  std::string text_of_first_rank(std::string own) override {
    auto size = static_cast<int>(own.size());
    MPI_Bcast(&size, 1, MPI_INT, 0, MPI_COMM_WORLD);
    own.resize(size);
    MPI_Bcast(own.data(), size, MPI_CHAR, 0, MPI_COMM_WORLD);
    return own;
  }

  void meet() override {
    MPI_Barrier(MPI_COMM_WORLD);
    if (place_.rank == 0) server_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  }

  std::uint64_t next_chunk() override {
    if (place_.rank == 0) return next_++;
    send(request);
    std::uint64_t chunk = 0;
    MPI_Recv(&chunk, 1, MPI_UINT64_T, 0, request, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return chunk;
  }

  Summary exchange(const Summary& own) override {
    const std::lock_guard lock(mutex_);
    latest_[place_.rank] = Message(own);
    Summary all = own;
    for (int rank = 1; rank < place_.ranks && place_.rank == 0; ++rank) latest_[rank].add_to(all);
    return all;
  }

  Summary finish(const Summary& own, const std::string& bytes,
                 const std::function<void(std::string_view)>& take) override {
    if (place_.rank == 0) server_.join();
    Summary all = exchange(own);
    if (place_.rank != 0) send(farewell);
    if (place_.rank != 0) hand_in(bytes);
    for (int rank = 1; rank < place_.ranks && place_.rank == 0; ++rank) take(collect_from(rank));
    MPI_Finalize();
    return all;
  }

  void abort(int exit_code) override {
    server_ = {};  // The server ends first, since only one thread at a time may call MPI.
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized != 0) return;
    // On an abort, MPICH's launcher drops any output that it has not yet forwarded. The pause lets the
    // message that names the cause reach the user first.
    std::this_thread::sleep_for(std::chrono::milliseconds(250));
    MPI_Abort(MPI_COMM_WORLD, exit_code);
  }

 private:
  void send(Tag tag) {
    const std::lock_guard lock(mutex_);
    MPI_Send(&latest_[place_.rank], sizeof(Message), MPI_BYTE, 0, tag, MPI_COMM_WORLD);
  }

  /// Sends `bytes` to rank 0. It waits until rank 0 asks for them, since the server would take any earlier
  /// message for a request. The bytes go in pieces, because MPI's counts are ints, and an empty piece marks
  /// the end.
  static void hand_in(std::string_view bytes) {
    constexpr std::size_t longest_piece = 1 << 30;
    MPI_Status status;
    wait_for_message(0, status);
    MPI_Recv(nullptr, 0, MPI_BYTE, 0, piece, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (std::size_t length = 1; length > 0; bytes.remove_prefix(length)) {
      length = std::min(bytes.size(), longest_piece);
      MPI_Send(bytes.data(), static_cast<int>(length), MPI_BYTE, 0, piece, MPI_COMM_WORLD);
    }
  }

  static std::string collect_from(int rank) {
    MPI_Send(nullptr, 0, MPI_BYTE, rank, piece, MPI_COMM_WORLD);
    std::string bytes;
    for (int length = 1; length > 0;) {
      MPI_Status status;
      wait_for_message(rank, status);
      MPI_Get_count(&status, MPI_BYTE, &length);
      bytes.resize(bytes.size() + length);
      MPI_Recv(bytes.data() + bytes.size() - length, length, MPI_BYTE, rank, piece, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
    }
    return bytes;
  }

  void serve(const std::stop_token& stop) {
    MPI_Status status;
    for (int working = place_.ranks - 1; working > 0 && wait_for_message(MPI_ANY_SOURCE, status, stop);) {
      const std::lock_guard lock(mutex_);
      MPI_Recv(&latest_[status.MPI_SOURCE], sizeof(Message), MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG,
               MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      if (status.MPI_TAG == farewell) {
        --working;
        continue;
      }
      const std::uint64_t chunk = next_++;
      MPI_Send(&chunk, 1, MPI_UINT64_T, status.MPI_SOURCE, request, MPI_COMM_WORLD);
    }
  }

  Place place_{};
  std::atomic<std::uint64_t> next_ = 0;
  std::mutex mutex_;
  std::vector<Message> latest_;
  std::jthread server_;
};

}  // namespace

void stiffsweep_join_cluster(std::unique_ptr<Cluster>& cluster) { cluster = std::make_unique<MpiCluster>(); }

}  // namespace stiffsweep
