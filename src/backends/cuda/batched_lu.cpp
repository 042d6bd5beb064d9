// Factors and solves the dense matrices of the slots of `cuda-batched`, with cuBLAS or cuSOLVER.
#include "backends/cuda/batched_lu.hpp"

#include <cublas_v2.h>
#include <cusolverDn.h>
#include <fmt/format.h>

namespace stiffsweep::cuda {
namespace {

void check_library(int status, int out_of_memory, std::string_view call) {
  if (status == 0) return;
  if (status == out_of_memory)
    throw OutOfMemory(fmt::format("{} failed: out of memory; free some on the device", call));
  throw BackendError(
      fmt::format("{} failed with status {}; check the card and the CUDA libraries, or use --backend cuda",
                  call, status));
}

void check(cublasStatus_t status, std::string_view call) {
  check_library(status, CUBLAS_STATUS_ALLOC_FAILED, call);
}
void check(cusolverStatus_t status, std::string_view call) {
  check_library(status, CUSOLVER_STATUS_ALLOC_FAILED, call);
}

template <class T>
struct Routines;
template <>
struct Routines<double> {
  static constexpr auto getrf = cublasDgetrfBatched;
  static constexpr auto getrs = cublasDgetrsBatched;
  static constexpr cudaDataType type = CUDA_R_64F;
};
template <>
struct Routines<float> {
  static constexpr auto getrf = cublasSgetrfBatched;
  static constexpr auto getrs = cublasSgetrsBatched;
  static constexpr cudaDataType type = CUDA_R_32F;
};

template <class T>
class Cublas : public BatchedLu {
 public:
  Cublas(const DeviceContext& context, const kernel::LinearSystems& systems, std::size_t capacity,
         const ListContext& lists)
      : systems_(systems),
        lists_(lists),
        n_(systems.order),
        matrices_(allocate<T*>(capacity)),
        vectors_(allocate<T*>(capacity)),
        pivots_(allocate<int>(capacity * n_)),
        slot_pivots_(allocate<int>(capacity * n_)),
        new_pivots_(allocate<int>(capacity * n_)),
        positions_(allocate<int>(capacity)),
        info_(allocate<int>(capacity)),
        batch_{.n = n_,
               .slot_matrices = static_cast<char*>(systems.matrices),
               .slot_vectors = static_cast<char*>(systems.vectors),
               .vector_bytes = n_ * sizeof(T),
               .slot_pivots = slot_pivots_.get(),
               .slot_singular = systems.singular,
               .position_of_slot = positions_.get(),
               .matrices = reinterpret_cast<void**>(matrices_.get()),
               .vectors = reinterpret_cast<void**>(vectors_.get()),
               .pivots = pivots_.get()} {
    cublasHandle_t handle = nullptr;
    check(cublasCreate(&handle), "cublasCreate");
    handle_.reset(handle);
    check(cublasSetStream(handle, context.stream.get()), "cublasSetStream");
  }

  void enlist(List list) override {
    enlisted_ = list.count;
    arrange_batch(lists_, list.slots, list.count, batch_);
  }

  void factor(List list) override {
    check(Routines<T>::getrf(handle_.get(), n_, reinterpret_cast<T**>(systems_.matrices_to_factor), n_,
                             new_pivots_.get(), info_.get(), list.count),
          "cublas<t>getrfBatched");
    adopt_factors(lists_, list.slots, list.count, new_pivots_.get(), info_.get(), batch_);
  }

  void solve() override {
    int bad_argument = 0;
    check(Routines<T>::getrs(handle_.get(), CUBLAS_OP_N, n_, 1, matrices_.get(), n_, pivots_.get(),
                             vectors_.get(), n_, &bad_argument, enlisted_),
          "cublas<t>getrsBatched");
    if (bad_argument != 0) check(CUBLAS_STATUS_INVALID_VALUE, "cublas<t>getrsBatched");
  }

 private:
  kernel::LinearSystems systems_;
  ListContext lists_;
  int n_;
  DeviceArray<T*> matrices_, vectors_;
  DeviceArray<int> pivots_, slot_pivots_, new_pivots_, positions_, info_;
  SolveBatch batch_;
  int enlisted_ = 0;
  Owner<cublasHandle_t, cublasDestroy> handle_;
};

/// cuSOLVER takes one call for each matrix, so this class copies each list of slots to the host.
template <class T>
class Cusolver : public BatchedLu {
 public:
  Cusolver(const DeviceContext& context, const kernel::LinearSystems& systems, std::size_t capacity,
           const ListContext& /*lists*/)
      : stream_(context.stream),
        systems_(systems),
        n_(systems.order),
        listed_(allocate_pinned<int>(capacity)),
        pivots_(allocate<std::int64_t>(capacity * n_)),
        info_(allocate<int>(1)) {
    cusolverDnHandle_t handle = nullptr;
    check(cusolverDnCreate(&handle), "cusolverDnCreate");
    handle_.reset(handle);
    check(cusolverDnSetStream(handle, stream_.get()), "cusolverDnSetStream");
    cusolverDnParams_t parameters = nullptr;
    check(cusolverDnCreateParams(&parameters), "cusolverDnCreateParams");
    parameters_.reset(parameters);
    check(cusolverDnXgetrf_bufferSize(handle, parameters, n_, n_, type, matrix(0), n_, type, &device_bytes_,
                                      &host_bytes_),
          "cusolverDnXgetrf_bufferSize");
    device_workspace_ = allocate<char>(device_bytes_);
    host_workspace_ = allocate_pinned<char>(host_bytes_);
  }

  void enlist(List list) override { enlisted_ = fetch(list); }

  void factor(List list) override {
    for (const int slot : fetch(list)) {
      check(cusolverDnXgetrf(handle_.get(), parameters_.get(), n_, n_, type, matrix(slot), n_,
                             pivots_.get() + slot * n_, type, device_workspace_.get(), device_bytes_,
                             host_workspace_.get(), host_bytes_, systems_.singular + slot),
            "cusolverDnXgetrf");
    }
  }

  void solve() override {
    for (const int slot : enlisted_) {
      check(cusolverDnXgetrs(handle_.get(), parameters_.get(), CUBLAS_OP_N, n_, 1, type, matrix(slot), n_,
                             pivots_.get() + slot * n_, type, static_cast<T*>(systems_.vectors) + slot * n_,
                             n_, info_.get()),
            "cusolverDnXgetrs");
    }
  }

 private:
  static constexpr cudaDataType type = Routines<T>::type;

  T* matrix(int slot) const { return static_cast<T*>(systems_.matrices) + slot * n_ * n_; }

  std::vector<int> fetch(List list) {
    stream_.copy(listed_.get(), list.slots, list.count * sizeof(int));
    stream_.synchronize();
    return {listed_.get(), listed_.get() + list.count};
  }

  const Stream& stream_;
  kernel::LinearSystems systems_;
  std::int64_t n_;
  PinnedArray<int> listed_;
  std::vector<int> enlisted_;
  DeviceArray<std::int64_t> pivots_;
  DeviceArray<int> info_;
  std::size_t device_bytes_ = 0, host_bytes_ = 0;
  DeviceArray<char> device_workspace_;
  PinnedArray<char> host_workspace_;
  Owner<cusolverDnHandle_t, cusolverDnDestroy> handle_;
  Owner<cusolverDnParams_t, cusolverDnDestroyParams> parameters_;
};

template <class T>
std::unique_ptr<BatchedLu> make_typed(const DeviceContext& context, const kernel::LinearSystems& systems,
                                      std::size_t capacity, const ListContext& lists) {
  const LuLibrary choice = context.job.options().lu;
  if (choice == LuLibrary::cusolver ||
      (choice == LuLibrary::automatic && static_cast<std::size_t>(systems.order) > most_states_for_cublas)) {
    return std::make_unique<Cusolver<T>>(context, systems, capacity, lists);
  }
  return std::make_unique<Cublas<T>>(context, systems, capacity, lists);
}

}  // namespace

std::unique_ptr<BatchedLu> make_lu(const DeviceContext& context, const kernel::LinearSystems& systems,
                                   std::size_t capacity, const ListContext& lists) {
  return (context.job.options().precision == Precision::f32
              ? make_typed<float>
              : make_typed<double>)(context, systems, capacity, lists);
}

}  // namespace stiffsweep::cuda
