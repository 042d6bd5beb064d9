// getrf and getrs with LAPACK's conventions.
#include "lapack.hpp"

#include <Eigen/Core>

namespace gpusim {
namespace {

template <class T>
auto mapped(Machine& machine, int device, const DeviceMatrix& a) {
  T* data = machine.view(device, static_cast<const T*>(a.address), (a.columns - 1) * a.leading + a.rows);
  return Eigen::Map<Eigen::MatrixX<T>, 0, Eigen::OuterStride<>>(data, a.rows, a.columns, a.leading);
}

template <class Matrix>
std::vector<std::int64_t> factor_in_place(Matrix a, int& info) {
  std::vector<std::int64_t> pivots;
  info = 0;
  for (Eigen::Index k = 0, n = a.rows(); k < n; ++k) {
    Eigen::Index offset = 0;
    a.col(k).tail(n - k).cwiseAbs().maxCoeff(&offset);
    pivots.push_back(k + offset + 1);
    a.row(k).swap(a.row(k + offset));
    if (a(k, k) == 0) {
      if (info == 0) info = static_cast<int>(k + 1);
      continue;
    }
    a.col(k).tail(n - k - 1) /= a(k, k);
    for (Eigen::Index j = k + 1; j < n; ++j) a.col(j).tail(n - k - 1) -= a(k, j) * a.col(k).tail(n - k - 1);
  }
  return pivots;
}

/// Like the libraries, it does not look for a singular factor.
template <class Matrix>
void solve_in_place(Matrix lu, const std::vector<std::int64_t>& pivots, Matrix b) {
  const Eigen::Index n = lu.rows();
  for (Eigen::Index k = 0; k < n; ++k) {
    if (pivots[k] <= k || pivots[k] > n) throw Fault("these are not the pivots of a factorization");
    b.row(k).swap(b.row(pivots[k] - 1));
  }
  for (auto x : b.colwise()) {
    for (Eigen::Index k = 0; k < n; ++k) x.tail(n - k - 1) -= x[k] * lu.col(k).tail(n - k - 1);
    for (Eigen::Index k = n - 1; k >= 0; --k) x.head(k) -= (x[k] /= lu(k, k)) * lu.col(k).head(k);
  }
}

}  // namespace

std::vector<std::int64_t> factor(Machine& machine, int device, const DeviceMatrix& a, int& info) {
  return a.doubles ? factor_in_place(mapped<double>(machine, device, a), info)
                   : factor_in_place(mapped<float>(machine, device, a), info);
}

void solve(Machine& machine, int device, const DeviceMatrix& lu, const std::vector<std::int64_t>& pivots,
           const DeviceMatrix& b) {
  if (lu.doubles)
    solve_in_place(mapped<double>(machine, device, lu), pivots, mapped<double>(machine, device, b));
  else
    solve_in_place(mapped<float>(machine, device, lu), pivots, mapped<float>(machine, device, b));
}

}  // namespace gpusim
