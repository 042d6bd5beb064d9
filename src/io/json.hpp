// Prints JSON in our one style: indented, in ASCII, and with a final line end.
#pragma once

#include <nlohmann/json.hpp>

namespace stiffsweep {

using Json = nlohmann::json;

inline std::string dump(const Json& json) {
  return json.dump(2, ' ', true, Json::error_handler_t::replace) + "\n";
}

}  // namespace stiffsweep
