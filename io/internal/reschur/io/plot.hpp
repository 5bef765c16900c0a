#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reschur {

/// Safe inside HTML or SVG text and attributes, with control characters spelled out.
std::string escape_markup(std::string_view text);

/// A chart with two axes. Points that are not finite, or not positive on a logarithmic axis, are
/// left out.
struct Plot {
  static constexpr int width = 520;
  static constexpr int height = 340;

  struct Point {
    double x;
    double y;
    /// Written above a bar.
    std::string label;
  };
  /// An `extent` is not drawn; it only widens the axes.
  enum class Style { line, dots, bars, outline, extent };
  struct Series {
    std::string name;
    Style style;
    std::vector<Point> points;
  };

  /// An svg element, placed at `left` if it is inside another.
  std::string to_svg(int left = 0) const;

  std::string title;
  std::string x_label;
  std::string y_label;
  bool log_x = false;
  bool log_y = false;
  /// Ticks on the x axis fall on whole numbers.
  bool whole_x = false;
  std::vector<Series> series;
};

}  // namespace reschur
