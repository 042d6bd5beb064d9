// The simulator, on kernels with known answers and with planted faults. A fault leaves the machine failed for
// good, so each is planted in a process of its own.
#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "traffic.hpp"

namespace {

template <class T>
T* upload(const std::vector<T>& values) {
  T* device = nullptr;
  cudaMalloc(&device, values.size() * sizeof(T));
  cudaMemcpyAsync(device, values.data(), values.size() * sizeof(T), cudaMemcpyHostToDevice);
  return device;
}

template <class T>
std::vector<T> download(const T* device, std::size_t count) {
  std::vector<T> values(count);
  EXPECT_EQ(cudaMemcpyAsync(values.data(), device, count * sizeof(T), cudaMemcpyDeviceToHost), cudaSuccess);
  return values;
}

__global__ void sum_of_squares(int* total) {
  __shared__ int of_warp[4];
  const int i = blockIdx.x * blockDim.x + threadIdx.x;
  int sum = i * i;
  for (int offset = 16; offset > 0; offset /= 2) sum += __shfl_down_sync(~0U, sum, offset);
  if (threadIdx.x % 32 == 0) of_warp[threadIdx.x / 32] = sum;
  __syncthreads();
  if (threadIdx.x == 0) atomicAdd(total, of_warp[0] + of_warp[1] + of_warp[2] + of_warp[3]);
}

__noinline__ __device__ int collatz_steps(int n) {
  int steps = 0;
  for (; n != 1; ++steps) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
  return steps;
}

__global__ void diverge_and_vote(int* steps, unsigned* long_ones) {
  steps[threadIdx.x] = collatz_steps(threadIdx.x + 1);
  const unsigned votes = __ballot_sync(~0U, steps[threadIdx.x] > 100);
  if (threadIdx.x == 0) *long_ones = votes;
}

__global__ void functions(double* x) {
  double& value = x[threadIdx.x];
  value =
      sin(value) + pow(fabs(value), 0.3) + exp(-value * value) + logf(static_cast<float>(1 + value * value));
}

__global__ void sort_locally(int* values) {
  int sorted[8];
  for (int i = 0; i < 8; ++i) sorted[values[i]] = i;
  for (int i = 0; i < 8; ++i) values[i] = sorted[i];
}

__global__ void store_at(char* base, int offset) { *reinterpret_cast<int*>(base + offset) = 1; }
__global__ void unknown_instruction() { asm volatile("pmevent 1;"); }
__global__ void barrier_for_some(int* out) {
  if (threadIdx.x < 5) __syncthreads();
  out[threadIdx.x] = 1;
}

enum class Sync { none, half_warp, warp, block };

/// Each thread reads what the one at `distance` wrote.
__global__ void exchange(int* global, int distance, Sync sync) {
  __shared__ int shared[64];
  int* cells = global ? global : shared;
  const unsigned thread = blockIdx.x * blockDim.x + threadIdx.x;
  cells[thread] = 1;
  if (sync == Sync::half_warp) __syncwarp(threadIdx.x % 32 < 16 ? 0xFFFFU : 0xFFFF0000U);
  if (sync == Sync::warp) __syncwarp();
  if (sync == Sync::block) __syncthreads();
  if (cells[thread ^ distance] == 2) __trap();
}

__global__ void count_threads(int* total, bool atomically) {
  if (atomically)
    atomicAdd(total, 1);
  else
    ++*total;
}

__global__ void write_own_byte(char* bytes) { bytes[threadIdx.x] = 1; }
__global__ void take_tickets(int* next, int* tickets) {
  tickets[blockIdx.x * blockDim.x + threadIdx.x] = atomicAdd(next, 1);
}

/// Each team of eight votes and shuffles by itself. With `wrong`, the second team names the first.
__global__ void vote_in_teams(int* results, bool wrong) {
  const unsigned team = 255U << (threadIdx.x & 24), mask = wrong && team == 255U << 8 ? 255U : team;
  const int found = __any_sync(mask, threadIdx.x == 9);
  results[threadIdx.x] = found + 10 * __shfl_sync(mask, static_cast<int>(threadIdx.x), 1, 8);
}

template <int words>
__global__ void use_stack(int* index) {
  volatile int stack[words];
  stack[*index] = 1;
  *index = stack[0] - 1;
}

void finish() {
  std::exit(cudaGetLastError() == cudaSuccess && cudaDeviceSynchronize() == cudaSuccess ? 0 : 1);
}

#define EXPECT_FAULT(statement, message) \
  EXPECT_EXIT(((statement), finish()), testing::ExitedWithCode(1), message)

}  // namespace

TEST(Simulator, ShufflesSharedMemoryBarriersAndAtomicsAddUp) {
  int* total = upload(std::vector{0});
  sum_of_squares<<<3, 128>>>(total);
  EXPECT_EQ(download(total, 1)[0], 383 * 384 * 767 / 6);
}

TEST(Simulator, LanesDivergeInACallAndMeetAgain) {
  int* steps = upload(std::vector<int>(32));
  unsigned* long_ones = upload(std::vector{0U});
  diverge_and_vote<<<1, 32>>>(steps, long_ones);
  EXPECT_EQ(download(steps, 32)[26], 111);
  EXPECT_EQ(download(long_ones, 1)[0], 1U << 26 | 1U << 30);
}

TEST(Simulator, TheDeviceLibraryGivesTheHostsValues) {
  const std::vector<double> x = {0, -0.7, 3, 1e6, 1e15};
  double* device = upload(x);
  functions<<<1, 5>>>(device);
  const std::vector<double> y = download(device, 5);
  for (int i = 0; i < 5; ++i)
    EXPECT_NEAR(y[i], sin(x[i]) + pow(fabs(x[i]), 0.3) + exp(-x[i] * x[i]) + log(1 + x[i] * x[i]), 1e-5);
}

TEST(Simulator, LocalMemoryIsIndexed) {
  int* values = upload(std::vector{2, 0, 1, 7, 6, 5, 3, 4});
  sort_locally<<<1, 1>>>(values);
  EXPECT_EQ(download(values, 8), (std::vector{1, 2, 0, 6, 7, 5, 4, 3}));
}

TEST(Simulator, MemoryStartsPoisonedAndWorkWaitsForASynchronization) {
  double *device = nullptr, *pinned = nullptr;
  cudaMalloc(&device, 8);
  cudaHostAlloc(&pinned, 8, 0);
  *pinned = 1;
  cudaMemcpyAsync(pinned, device, 8, cudaMemcpyDeviceToHost);
  EXPECT_EQ(*pinned, 1);
  cudaStreamSynchronize(nullptr);
  EXPECT_TRUE(std::isnan(*pinned));
  EXPECT_EQ(cudaMalloc(&device, std::size_t{1} << 40), cudaErrorMemoryAllocation);
  cudaGetLastError();
}

TEST(Simulator, BatchedLuIsColumnMajorAndReportsEachSingularMatrix) {
  double* a = upload(std::vector<double>{0, 1, 2, 1, 1, 2, 2, 4});
  double* b = upload(std::vector<double>{4, 5});
  double** matrices = upload(std::vector{a, a + 4});
  int *pivots = upload(std::vector<int>(4)), *info = upload(std::vector<int>(2)), host_info = -1;
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  cublasDgetrfBatched(handle, 2, matrices, 2, pivots, info, 2);
  cublasDgetrsBatched(handle, CUBLAS_OP_N, 2, 1, matrices, 2, pivots, upload(std::vector{b}), 2, &host_info,
                      1);
  EXPECT_EQ(download(b, 2), (std::vector{3.0, 2.0}));
  EXPECT_EQ(download(info, 2), (std::vector{0, 2}));
  EXPECT_EQ(download(pivots, 2), (std::vector{2, 2}));
  EXPECT_NE(cublasDgetrsBatched(handle, CUBLAS_OP_N, 2, 1, matrices, 2, pivots, matrices, 2, info, 1),
            CUBLAS_STATUS_SUCCESS);
  EXPECT_FAULT(cublasDgetrfBatched(handle, 2, &a, 2, pivots, info, 1), "not device memory");
  cublasDestroy(handle);
}

TEST(Simulator, RacesAreFoundThoughLanesRunInLockstep) {
  for (int* cells : {static_cast<int*>(nullptr), upload(std::vector<int>(64))}) {
    EXPECT_FAULT((exchange<<<1, 32>>>(cells, 1, Sync::none)), "race between lanes");
    EXPECT_FAULT((exchange<<<1, 64>>>(cells, 32, Sync::warp)), "race between warps");
    exchange<<<1, 64>>>(cells, 16, Sync::warp);
    exchange<<<1, 64>>>(cells, 32, Sync::block);
    EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  }
  EXPECT_FAULT((exchange<<<2, 32>>>(upload(std::vector<int>(64)), 32, Sync::block)), "race between warps");

  int* total = upload(std::vector{0});
  EXPECT_FAULT((count_threads<<<1, 2>>>(total, false)), "race between lanes");
  EXPECT_FAULT((count_threads<<<2, 1>>>(total, false)), "race between warps");
  count_threads<<<2, 64>>>(total, true);
  count_threads<<<1, 1>>>(total, false);
  write_own_byte<<<1, 64>>>(upload(std::vector<char>(64)));
  EXPECT_EQ(download(total, 1)[0], 129);
}

TEST(Simulator, AWarpSynchronizesOnlyTheLanesThatItNames) {
  exchange<<<1, 32>>>(nullptr, 8, Sync::half_warp);
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  EXPECT_FAULT((exchange<<<1, 32>>>(nullptr, 16, Sync::half_warp)), "race between lanes");
}

TEST(Simulator, EachTeamPassesItsOwnMask) {
  int* device = upload(std::vector<int>(32));
  vote_in_teams<<<1, 32>>>(device, false);
  const std::vector<int> results = download(device, 32);
  EXPECT_EQ((std::vector{results[0], results[15], results[16]}), (std::vector{10, 91, 170}));
  EXPECT_FAULT((vote_in_teams<<<1, 32>>>(device, true)), "without being in its mask");
}

TEST(Simulator, OccupancyGoesByThreadsAndSharedMemory) {
  int blocks = 0;
  cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, write_own_byte, 256, 0);
  EXPECT_EQ(blocks, 2048 / 256);
  cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, write_own_byte, 32, 40 << 10);
  EXPECT_EQ(blocks, 164 / 41);
}

TEST(Simulator, WavefrontsCountTheConflictsOfBanks) {
  const auto wavefronts = [](int bytes, int stride) {
    gpusim::Traffic traffic(bytes, /*stores=*/false);
    for (int lane = 0; lane < 32; ++lane)
      traffic.add_shared(static_cast<gpusim::Word>(lane) * stride * bytes, lane);
    gpusim::Counts counts;
    traffic.count(counts);
    return counts.wavefronts;
  };
  EXPECT_EQ(wavefronts(4, 1), 1);
  EXPECT_EQ(wavefronts(4, 32), 32);
  EXPECT_EQ(wavefronts(8, 0), 1);
  EXPECT_EQ(wavefronts(8, 1), 2);
  EXPECT_EQ(wavefronts(8, 2), 4);
  EXPECT_EQ(wavefronts(8, 17), 2);
  EXPECT_EQ(wavefronts(16, 0), 2);
}

TEST(Simulator, ASeedShufflesTheOrder) {
  std::vector<int> in_order(512);
  std::iota(in_order.begin(), in_order.end(), 0);
  int* device = upload(in_order);
  take_tickets<<<4, 128>>>(upload(std::vector{0}), device);
  const std::vector<int> tickets = download(device, in_order.size());
  EXPECT_TRUE(std::is_permutation(tickets.begin(), tickets.end(), in_order.begin()));
  EXPECT_EQ(tickets != in_order, std::getenv("GPUSIM_SEED") != nullptr);
}

TEST(Simulator, AStackIsReservedForEachThreadThatCouldBeResident) {
  int* index = upload(std::vector{0});
  std::size_t before = 0, after = 0, total = 0;
  cudaMemGetInfo(&before, &total);
  use_stack<1024><<<1, 1>>>(index);
  cudaMemGetInfo(&after, &total);
  EXPECT_EQ(before - after, (4096 - 1024) * 2048 * 2);
  use_stack<100000><<<1, 1>>>(index);
  EXPECT_EQ(cudaGetLastError(), cudaErrorMemoryAllocation);
}

TEST(Simulator, PlantedFaultsAreCaught) {
  char* device = upload(std::vector<char>(16));
  std::vector<char> host(16);
  EXPECT_FAULT((store_at<<<1, 1>>>(device, 16)), "out of bounds");
  EXPECT_FAULT((store_at<<<1, 1>>>(device, 2)), "misaligned");
  EXPECT_FAULT((store_at<<<1, 1>>>(host.data(), 0)), "not device memory");
  EXPECT_FAULT((cudaFree(device), store_at<<<1, 1>>>(device, 0)), "out of bounds");
  EXPECT_FAULT((barrier_for_some<<<1, 32>>>(upload(std::vector<int>(32)))), "diverged");
  EXPECT_FAULT((unknown_instruction<<<1, 1>>>()), "unknown instruction pmevent");
  EXPECT_DEATH(*static_cast<volatile char*>(device) = 1, "");
}
