// Implements axes and tables in memory, and reads a chunk's inputs from the grid that they form.
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "stiffsweep/error.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

/// An axis whose values are evenly spaced, or evenly spaced in their logarithms.
class Range : public Dimension {
 public:
  Range(std::string name, double first, double last, std::uint64_t count, Spacing spacing)
      : first_(first), last_(last) {
    const bool logarithmic = spacing == Spacing::logarithmic;
    kind = logarithmic ? Kind::logarithmic_axis : Kind::linear_axis;
    size = count;
    description = fmt::format("{}={}:{}:{}{}", name, first, last, count, logarithmic ? ":log" : "");
    if (!std::isfinite(last - first)) throw InputError(description + ": the ends must be finite");
    if (count == 1 && first != last) throw InputError(description + ": one point cannot include both ends");
    if (logarithmic && !(std::min(first, last) > 0 || std::max(first, last) < 0)) {
      throw InputError(description +
                       ": the ends of a logarithmic range must have the same sign, and not be 0");
    }
    variables = {std::move(name)};
  }

  void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const override {
    for (std::size_t i = 0; i < count; ++i) columns[0][i] = at(first + i);
  }

 private:
  /// Returns the value at an index. It computes in long double, whose extra digits make the axis 0:1:11 hold
  /// exactly the double 0.3, and 1:1000:4:log hold exactly 100.
  double at(std::uint64_t index) const {
    if (index == 0) return first_;
    if (index + 1 == size) return last_;
    const auto after = static_cast<long double>(index), before = static_cast<long double>(size - 1 - index);
    if (kind == Kind::linear_axis)
      return static_cast<double>((before * first_ + after * last_) / (before + after));
    return static_cast<double>(first_ * std::exp(log_ratio_ * after / (before + after)));
  }

  double first_, last_;
  long double log_ratio_ = std::log(std::abs(static_cast<long double>(last_) / first_));
};

/// An axis or a table whose values are listed in memory.
class Listed : public Dimension {
 public:
  Listed(Kind list_kind, std::vector<std::pair<std::string, std::vector<double>>> columns,
         std::vector<std::pair<std::string, std::vector<std::string>>> label_columns)
      : columns_(std::move(columns)), labels_(std::move(label_columns)) {
    kind = list_kind;
    if (columns_.empty()) throw InputError("a table needs at least one column of a parameter or state");
    size = columns_[0].second.size();
    std::string digests;
    const auto check_length = [&](const std::string& name, std::size_t length) {
      if (length != size)
        throw InputError(
            fmt::format("{} has {} values, but the first column has {}", quote(name), length, size));
    };
    for (const auto& [name, values] : columns_) {
      check_length(name, values.size());
      if (const auto bad = std::ranges::find_if_not(values, [](double x) { return std::isfinite(x); });
          bad != values.end()) {
        throw InputError(
            fmt::format("the value of {} at index {} is not finite", quote(name), bad - values.begin()));
      }
      variables.push_back(name);
      digests += digest({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    }
    for (const auto& [name, texts] : labels_) {
      check_length(name, texts.size());
      labels.push_back(name);
      digests += digest(join(texts, "\n"));
    }
    description = is_axis() && size <= 20
                      ? fmt::format("{}={}", variables[0], fmt::join(columns_[0].second, ","))
                      : fmt::format("{} rows of {}, digest {}", size, join(variables, ", "), digest(digests));
  }

  void read(std::uint64_t first, std::size_t count, std::span<double* const> columns) const override {
    for (std::size_t v = 0; v < columns.size(); ++v)
      std::copy_n(&columns_[v].second[first], count, columns[v]);
  }

  void read_labels(std::uint64_t first, std::size_t count,
                   std::span<std::string* const> columns) const override {
    for (std::size_t v = 0; v < columns.size(); ++v)
      std::copy_n(&labels_[v].second[first], count, columns[v]);
  }

 private:
  std::vector<std::pair<std::string, std::vector<double>>> columns_;
  std::vector<std::pair<std::string, std::vector<std::string>>> labels_;
};

/// The range of a dimension's indices that a chunk passes through. It may wrap around from the last index to
/// the first. `size` is that of the whole dimension, and `repeat` and `offset` are as in Column.
struct Window {
  std::uint64_t start, length, size, repeat, offset;

  template <class T, class Read>
  void fill(std::span<Column<T>> columns, const Read& read) const {
    std::vector<T*> targets;
    for (Column<T>& column : columns) {
      column.values.resize(length);
      column.repeat = repeat;
      column.offset = offset;
      targets.push_back(column.values.data());
    }
    const std::uint64_t before_wrap = std::min(length, size - start);
    read(start, before_wrap, targets);
    for (T*& target : targets) target += before_wrap;
    if (before_wrap < length) read(0, length - before_wrap, targets);
  }
};

}  // namespace

Sweep& Sweep::add(std::shared_ptr<const Dimension> dimension) {
  if (dimension->size == 0) throw InputError(quote(dimension->variables.at(0)) + " is swept over no values");
  if (dimension->size > most_systems / size_) throw InputError("a sweep may have at most 1e12 systems");
  size_ *= dimension->size;
  dimensions_.push_back(std::move(dimension));
  return *this;
}

Sweep& Sweep::set(std::string name, double value) {
  if (!std::isfinite(value)) throw InputError("the value of " + quote(name) + " is not finite");
  settings_.emplace_back(std::move(name), value);
  return *this;
}

Sweep& Sweep::axis(std::string name, std::vector<double> values) {
  std::vector<std::pair<std::string, std::vector<double>>> column;
  column.emplace_back(std::move(name), std::move(values));
  return add(std::make_shared<Listed>(Listed(Dimension::Kind::linear_axis, std::move(column), {})));
}

Sweep& Sweep::axis(std::string name, double first, double last, std::uint64_t count, Spacing spacing) {
  return add(std::make_shared<Range>(std::move(name), first, last, count, spacing));
}

Sweep& Sweep::parse_axis(std::string name, std::string_view text) {
  const std::string context = name + "=" + std::string(text);
  const std::vector<std::string> parts = split(text, ':');
  if (parts.size() == 1) {
    std::vector<double> values;
    for (const std::string& item : split(text, ',')) values.push_back(require_number(item, context));
    return axis(std::move(name), std::move(values));
  }
  const bool logarithmic = parts.size() == 4 && lower_case(parts[3]) == "log";
  if (parts.size() != 3 && !logarithmic) {
    throw InputError(quote(context) + ": write a range as LO:HI:N or LO:HI:N:log, or a list as V1,V2,...");
  }
  const double first = require_number(parts[0], context), last = require_number(parts[1], context);
  return axis(std::move(name), first, last, require_count(parts[2], context),
              logarithmic ? Spacing::logarithmic : Spacing::linear);
}

Sweep& Sweep::table(std::vector<std::pair<std::string, std::vector<double>>> columns,
                    std::vector<std::pair<std::string, std::vector<std::string>>> labels) {
  return add(std::make_shared<Listed>(Dimension::Kind::table, std::move(columns), std::move(labels)));
}

void read_inputs(const Sweep& sweep, Chunk& chunk) {
  std::size_t variables = 0, labels = 0;
  std::uint64_t repeat = sweep.size();
  for (const auto& dimension : sweep.dimensions()) {
    repeat /= dimension->size;
    const std::uint64_t offset = chunk.first % repeat;
    const Window window{chunk.first / repeat % dimension->size,
                        std::min(dimension->size, (offset + chunk.size + repeat - 1) / repeat),
                        dimension->size, repeat, offset};
    variables += dimension->variables.size();
    labels += dimension->labels.size();
    chunk.swept.resize(std::max(chunk.swept.size(), variables));
    chunk.labels.resize(std::max(chunk.labels.size(), labels));
    window.fill(std::span(chunk.swept).first(variables).last(dimension->variables.size()),
                [&](auto... arguments) { dimension->read(arguments...); });
    if (dimension->labels.empty()) continue;
    window.fill(std::span(chunk.labels).first(labels).last(dimension->labels.size()),
                [&](auto... arguments) { dimension->read_labels(arguments...); });
  }
}

void expand(const Column<double>& column, std::span<double> systems) {
  for (std::size_t done = 0, run = 0; done < systems.size(); done += run) {
    const std::size_t at = column.position(done), left = systems.size() - done;
    if (column.repeat == 1) {
      run = std::min(left, column.values.size() - at);
      std::copy_n(&column.values[at], run, &systems[done]);
    } else {
      run = std::min(left, column.repeat - (column.offset + done) % column.repeat);
      std::fill_n(&systems[done], run, column.values[at]);
    }
  }
}

std::vector<double> values_of(const Dimension& axis) {
  std::vector<double> values(axis.size);
  axis.read(0, values.size(), std::array{values.data()});
  return values;
}

}  // namespace stiffsweep
