// Holds a YAML document as a plain tree, with the line of each node.
#pragma once

#include <deque>
#include <string>
#include <vector>

namespace stiffsweep::cantera {

struct YamlNode {
  enum class Kind { scalar, list, map };

  Kind kind = Kind::scalar;
  int line = 0;
  std::string text;  ///< This is the text of a scalar. It is empty for null.
  /// In a map, each key is followed by its value. An alias points to the node that it refers to.
  std::vector<const YamlNode*> children;
  std::size_t expanded_bytes = 1;  ///< This is roughly the node's size as text, with all aliases written out.
};

class YamlDocument {
 public:
  /// Parses the text. For bad YAML, it throws a ModelError that names the file and the line.
  YamlDocument(const std::string& text, const std::string& file);
  YamlDocument(const YamlDocument&) = delete;
  YamlDocument& operator=(const YamlDocument&) = delete;

  const YamlNode& root() const { return nodes_.front(); }

 private:
  std::deque<YamlNode> nodes_;
};

}  // namespace stiffsweep::cantera
