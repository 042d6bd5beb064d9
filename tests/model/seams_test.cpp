// Which switches of a large model get the code for sliding.
#include <fmt/format.h>

#include "model/equations.hpp"
#include "support.hpp"

namespace stiffsweep::test {

TEST(Seams, FitsThatMeetGetNoCodeForSlidingButAJumpDoes) {
  const auto slides = [](const std::string& upper_fit) {
    const std::string text = fmt::format(
        "init T=900\nc = if(T < 1000)then(T/1000)else({})\nT' = x100 - c\nx0' = -c*x0\n"
        "x[1..100]' = c*x[j-1] - c*c*x[j]",
        upper_fit);
    return lower(model(text).definition()).slides.size();
  };
  EXPECT_EQ(slides("1.0001*T*T/1e6"), 0);
  EXPECT_EQ(slides("2*T*T/1e6"), 1);
}

}  // namespace stiffsweep::test
