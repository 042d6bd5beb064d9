// Keeps the distribution of any number of values in bounded memory. The result does not depend on their
// order.
//
// Each value is counted in a *bucket*, whose number is the value's bit pattern without the last `shift` bits.
// So the buckets between two powers of two have equal widths. A *page* holds 64 consecutive buckets, and only
// the pages in use are stored. The shift starts at 0, and rises whenever the values need more than a few
// pages. It stops rising once a bucket is up to 2^-7 as wide as its values are large, and further pages are
// added instead. That is the idea of DDSketch (Masson, Rim and Lee 2019), with the uniform collapse of
// Epicoco and others (2020).
//
// All values of a page have the same exponent. So the page can also sum their mantissas, and the squares of
// the mantissas, as integers. The mean and the standard deviation are therefore rounded only at the end.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace stiffsweep {

class Histogram {
 public:
  /// A histogram takes about this much memory, unless its values span more than eight powers of two.
  static constexpr std::size_t usual_bytes = 11'000;

  Histogram() = default;
  Histogram(const Histogram&) = delete;
  Histogram& operator=(const Histogram&) = delete;

  /// Adds a value, unless it is NaN.
  void add(double value) {
    if (std::isnan(value)) return;
    value += 0;  // This turns -0 into 0.
    min_ = std::min(min_, value);
    max_ = std::max(max_, value);
    const auto bits = std::bit_cast<std::uint64_t>(value), key = bits >> shift_ >> page_bits;
    Page* page = recent_[key % recent_.size()];
    if (!page || page->key != key) page = &find_page(bits);
    page->add(bits, shift_);
  }
  void merge(const Histogram& other);

  struct Moments {
    double mean, sd;
  };

  // In an empty histogram the count is 0, and the other four functions return NaN.
  std::uint64_t count() const;
  double min() const { return pages_.empty() ? std::nan("") : min_; }
  double max() const { return pages_.empty() ? std::nan("") : max_; }
  Moments moments() const;
  double quantile(double share) const;

  /// Appends the histogram to `bytes`, in the form that merge_from() reads.
  void append_to(std::string& bytes) const;
  /// Reads a histogram from the front of `bytes`, merges it into this one, and advances `bytes` past it.
  void merge_from(std::string_view& bytes);

 private:
  __extension__ using Wide = unsigned __int128;
  static constexpr int page_bits = 6, fraction_bits = 52;

  struct Page {
    Wide sum = 0, squares = 0;
    std::uint64_t key = 0;
    std::uint64_t carries = 0;    ///< The sum of squares has overflowed this often.
    std::uint64_t used_bits = 0;  ///< The bitwise OR of all values in the page.
    std::array<std::uint64_t, 1 << page_bits> counts{};

    void add(std::uint64_t bits, int shift) {
      constexpr std::uint64_t one = std::uint64_t{1} << fraction_bits;
      // Zero and the subnormal numbers lack the leading 1.
      const std::uint64_t mantissa = bits % one + (bits << 1 >= one << 1 ? one : 0);
      ++counts[(bits >> shift) % counts.size()];
      used_bits |= bits;
      sum += mantissa;
      add_squares(Wide{mantissa} * mantissa);
    }
    void add_squares(Wide more) {
      squares += more;
      carries += squares < more ? 1 : 0;
    }
  };

  Page& find_page(std::uint64_t bits);
  void absorb(const Page& page, int its_shift);
  void coarsen_to(int shift);
  void fit_pages();
  double value_of_bucket(const Page& page, std::size_t bucket) const;

  int shift_ = 0;
  double min_ = HUGE_VAL, max_ = -HUGE_VAL;
  std::map<std::uint64_t, Page> pages_;
  std::array<Page*, 128> recent_{};  // This cache of pages spares nearly every search of the map.
};

}  // namespace stiffsweep
