// Cuts the files of a KPP model into the items of their sections.
#pragma once

#include <vector>

#include "frontends/model_files.hpp"

namespace stiffsweep::kpp {

/// What stands before one semicolon, without its comments; or a whole block of inlined code.
struct Item {
  std::string
      section;  ///< It is in lower case, such as "defvar"; or the type of the code, such as "f90_init".
  std::string text;
  std::string place;  ///< "file:line"

  [[noreturn]] void fail(const std::string& message) const;
};

struct Sections {
  std::vector<Item> items, code;
  std::string language;  ///< Only the blocks with this prefix count, such as f90. If it is empty, all do.
};

/// It follows #INCLUDE and #MODEL.
Sections read_sections(ModelFiles& files);

}  // namespace stiffsweep::kpp
