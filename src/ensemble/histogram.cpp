// Keeps the distribution of any number of values in bounded memory. The result does not depend on their
// order.
#include "ensemble/histogram.hpp"

#include <boost/multiprecision/cpp_int.hpp>

#include <cstring>
#include <numeric>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t most_pages = 16;
/// This shift leaves seven bits of the fraction, so the middle of a bucket differs from its values by at most
/// 2^-8 of their size.
constexpr int largest_shift = 45;

template <class T>
void append_raw(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class T>
void take_raw(std::string_view& bytes, T& value) {
  if (bytes.size() < sizeof value)
    throw InputError("these bytes are not those of an ensemble of the same run");
  std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
}

}  // namespace

Histogram::Page& Histogram::find_page(std::uint64_t bits) {
  const std::uint64_t key = bits >> shift_ >> page_bits;
  pages_[key].key = key;
  fit_pages();
  Page& page = pages_.at(bits >> shift_ >> page_bits);
  recent_[page.key % recent_.size()] = &page;
  return page;
}

/// Adds the content of a page that was filled with the shift `its_shift`, which must not exceed this
/// histogram's own.
void Histogram::absorb(const Page& page, int its_shift) {
  const int more = shift_ - its_shift;
  Page& own = pages_[page.key >> more];
  own.key = page.key >> more;
  for (std::size_t k = 0; k < page.counts.size(); ++k)
    own.counts[((page.key << page_bits | k) >> more) % own.counts.size()] += page.counts[k];
  own.used_bits |= page.used_bits;
  own.sum += page.sum;
  own.carries += page.carries;
  own.add_squares(page.squares);
}

void Histogram::coarsen_to(int shift) {
  if (shift <= shift_) return;
  const int old_shift = std::exchange(shift_, shift);
  recent_ = {};
  for (const auto& entry : std::exchange(pages_, {})) absorb(entry.second, old_shift);
}

/// Raises the shift until the values fit into `most_pages` pages, or the shift reaches its limit. Adding
/// values never lowers the number of pages needed, so the final shift does not depend on the order of the
/// values.
void Histogram::fit_pages() {
  const auto pages_at = [&](int shift) {
    std::size_t pages = 0;
    for (std::uint64_t last = 0; const auto& entry : pages_) {
      const std::uint64_t key = entry.first >> (shift - shift_);
      if (std::exchange(last, key) != key || pages == 0) ++pages;
    }
    return pages;
  };
  int shift = shift_;
  while (pages_.size() > most_pages && shift < largest_shift && pages_at(shift) > most_pages) ++shift;
  coarsen_to(shift);
}

void Histogram::merge(const Histogram& other) {
  coarsen_to(other.shift_);
  for (const auto& entry : other.pages_) absorb(entry.second, other.shift_);
  fit_pages();
  min_ = std::min(min_, other.min_);
  max_ = std::max(max_, other.max_);
}

std::uint64_t Histogram::count() const {
  std::uint64_t total = 0;
  for (const auto& entry : pages_)
    total = std::reduce(entry.second.counts.begin(), entry.second.counts.end(), total);
  return total;
}

Histogram::Moments Histogram::moments() const {
  using Integer =
      boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>, boost::multiprecision::et_off>;
  if (pages_.empty() || std::isinf(min_) || std::isinf(max_)) return {min_ + max_, std::nan("")};
  const auto exponent_of = [](const Page& page) {
    return std::max(static_cast<int>(page.used_bits << 1 >> (fraction_bits + 1)), 1);
  };
  int least = exponent_of(pages_.begin()->second);
  for (const auto& entry : pages_) least = std::min(least, exponent_of(entry.second));
  const auto whole = [](Wide value) {
    return (Integer(static_cast<std::uint64_t>(value >> 64)) << 64) + static_cast<std::uint64_t>(value);
  };
  // Both sums are exact integers. Their unit is the last binary digit of the values with the smallest
  // exponent, or its square.
  Integer sum, squares;
  for (const auto& [key, page] : pages_) {
    const int shift = exponent_of(page) - least;
    const Integer own = whole(page.sum) << shift;
    sum += page.used_bits >> 63 != 0 ? -own : own;
    squares += ((Integer(page.carries) << 128) + whole(page.squares)) << (2 * shift);
  }
  constexpr int bias = 1023;
  const std::uint64_t n = count();
  const long double digit = std::ldexp(1.0L, least - bias - fraction_bits), size = n,
                    spread = (squares * n - sum * sum).convert_to<long double>();
  return {static_cast<double>(digit * (sum.convert_to<long double>() / size)),
          n > 1 ? static_cast<double>(digit * std::sqrt(spread / (size * (size - 1)))) : std::nan("")};
}

/// Returns the value that stands for a bucket, which is usually its middle. If the bits that the shift drops
/// are zero in all values of the page, as with small whole numbers, it returns the exact value.
double Histogram::value_of_bucket(const Page& page, std::size_t bucket) const {
  const std::uint64_t width = std::uint64_t{1} << shift_, edge = (page.key << page_bits | bucket) << shift_;
  return std::bit_cast<double>(page.used_bits % width == 0 || edge << 1 == 0 ? edge : edge + width / 2);
}

double Histogram::quantile(double share) const {
  const std::uint64_t n = count();
  if (n == 0) return std::nan("");
  auto rank = static_cast<std::uint64_t>(std::round(share * static_cast<double>(n - 1)));
  if (rank == 0 || rank == n - 1) return rank == 0 ? min_ : max_;
  // The negative values have the highest keys, and there a higher key is a lower value.
  const auto negative = pages_.lower_bound(std::uint64_t{1} << 63 >> shift_ >> page_bits);
  std::uint64_t negatives = 0;
  for (auto entry = negative; entry != pages_.end(); ++entry)
    negatives = std::reduce(entry->second.counts.begin(), entry->second.counts.end(), negatives);
  auto entry = rank < negatives ? negative : pages_.begin();
  rank = rank < negatives ? negatives - 1 - rank : rank - negatives;
  for (;; ++entry) {
    const Page& page = entry->second;
    for (std::size_t k = 0; k < page.counts.size(); rank -= page.counts[k++]) {
      if (rank < page.counts[k]) return std::clamp(value_of_bucket(page, k), min_, max_);
    }
  }
}

void Histogram::append_to(std::string& bytes) const {
  append_raw(bytes, shift_);
  append_raw(bytes, min_);
  append_raw(bytes, max_);
  append_raw(bytes, pages_.size());
  for (const auto& entry : pages_) append_raw(bytes, entry.second);
}

void Histogram::merge_from(std::string_view& bytes) {
  Histogram other;
  std::size_t pages = 0;
  take_raw(bytes, other.shift_);
  take_raw(bytes, other.min_);
  take_raw(bytes, other.max_);
  take_raw(bytes, pages);
  other.shift_ = std::clamp(other.shift_, 0, largest_shift);
  for (Page page; pages > 0; --pages) {
    take_raw(bytes, page);
    other.pages_[page.key] = page;
  }
  merge(other);
}

}  // namespace stiffsweep
