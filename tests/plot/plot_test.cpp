// Pictures from C++. tests/cli/test_plots.py has those of the commands.
#include "support.hpp"
#include "support/files.hpp"

namespace stiffsweep::test {

TEST(Plot, ASecondDrawingReplacesTheFirst) {
  const ScratchFolder folder;
  const Window window{.real_points = 9, .imaginary_points = 9};
  Plot plot(folder.path() / "region.svg");
  plot.draw(Method("euler"), window);
  plot.draw(Method("rk4"), window);
  EXPECT_THAT(read_file(folder.path() / "region.svg"),
              AllOf(HasSubstr("rk4"), testing::Not(HasSubstr("euler"))));
}

}  // namespace stiffsweep::test
