// Which switches of a large model get the code for sliding.
#include <fmt/format.h>

#include "model/equations.hpp"
#include "support.hpp"

namespace stiffsweep::test {

TEST(Seams, FitsThatMeetGetNoCodeForSlidingButAJumpDoes) {
  const auto slides = [](const std::string& upper_fit) {
    std::string text =
        "init u=900\nc = if(u < 1000)then(u/1000)else(" + upper_fit + ")\nx[1..120]' = -c*x[j]\nu' = -c";
    for (int j = 1; j <= 120; ++j) text += fmt::format(" + c*x{}", j);
    return lower(model(text).definition()).slides.size();
  };
  EXPECT_EQ(slides("1.0001*u*u/1e6"), 0);
  EXPECT_EQ(slides("2*u*u/1e6"), 1);
}

}  // namespace stiffsweep::test
