#include "reschur/io/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "reschur/core/text.hpp"

namespace reschur {
namespace {

/// Okabe and Ito's colours, which stay distinct under colour blindness.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};

constexpr double left_edge = 66;
constexpr double right_edge = Plot::width - 16;
constexpr double top_edge = 58;
constexpr double bottom_edge = Plot::height - 44;

class Axis {
 public:
  Axis(bool logarithmic, double from, double to) : log_(logarithmic), from_(from), to_(to) {}

  bool shows(double value) const { return std::isfinite(scaled(value)) && std::abs(value) < 1e300; }
  void include(double value) {
    low_ = std::min(low_, scaled(value));
    high_ = std::max(high_, scaled(value));
  }

  /// Fixes the range, with a margin, and a round distance between ticks.
  void settle(bool whole, bool from_zero) {
    if (low_ > high_) low_ = high_ = 0;
    const double span = high_ - low_ > 1e-9 * (1 + std::abs(high_)) ? high_ - low_ : 10;
    low_ -= from_zero ? 0 : 0.04 * span;
    high_ += 0.07 * span;
    const double least = std::max((high_ - low_) / 8, whole || log_ ? 1.0 : 0.0);
    const double power = std::pow(10, std::floor(std::log10(least)));
    for (const double factor : {10, 5, 2, 1})
      step_ = factor * power >= least ? factor * power : step_;
    if (log_ && high_ - low_ < 2) {
      low_ = std::floor(low_);
      high_ = std::ceil(high_);
    }
  }

  double place(double value) const {
    return from_ + (scaled(value) - low_) / (high_ - low_) * (to_ - from_);
  }
  double unit() const { return (to_ - from_) / (high_ - low_); }

  std::vector<double> ticks() const {
    std::vector<double> values;
    for (auto k = std::llround(std::ceil(low_ / step_)); static_cast<double>(k) * step_ <= high_;
         ++k) {
      const double tick = static_cast<double>(k) * step_;
      values.push_back(log_ ? std::pow(10, tick) : tick);
    }
    return values;
  }

 private:
  double scaled(double value) const { return log_ ? std::log10(value) : value; }

  bool log_;
  double from_;
  double to_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
  double step_ = 1;
};

std::string text(double x, double y, std::string_view anchor, std::string_view words,
                 std::string_view more = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}"{}>{}</text>)", x, y, anchor,
                     more, escape_markup(words));
}

std::string frame(const Plot& plot, const Axis& x, const Axis& y) {
  std::string svg =
      text(left_edge, 20, "start", plot.title, R"( font-size="15" font-weight="bold")");
  std::string grid;
  for (const double tick : x.ticks()) {
    grid += fmt::format("M{:.1f} {}V{}", x.place(tick), top_edge, bottom_edge);
    svg += text(x.place(tick), bottom_edge + 16, "middle", fmt::format("{:g}", tick));
  }
  for (const double tick : y.ticks()) {
    grid += fmt::format("M{} {:.1f}H{}", left_edge, y.place(tick), right_edge);
    svg += text(left_edge - 6, y.place(tick) + 4, "end", fmt::format("{:g}", tick));
  }
  const double middle = (top_edge + bottom_edge) / 2;
  return svg + fmt::format(R"(<path d="{}" stroke="#e3e3e3"/>)", grid) +
         fmt::format(R"(<path d="M{} {}V{}H{}" stroke="#555" fill="none"/>)", left_edge, top_edge,
                     bottom_edge, right_edge) +
         text((left_edge + right_edge) / 2, Plot::height - 8, "middle", plot.x_label) +
         text(-middle, 14, "middle", plot.y_label, R"-( transform="rotate(-90)")-");
}

std::string draw(const Plot::Series& series, const char* colour, const Axis& x, const Axis& y) {
  using Style = Plot::Style;
  std::string svg;
  std::string path;
  for (const Plot::Point& point : series.points) {
    if (!x.shows(point.x) || !y.shows(point.y)) continue;
    const double px = x.place(point.x);
    const double py = y.place(point.y);
    if (series.style == Style::bars) {
      svg +=
          fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"/>)",
                      px - 0.4 * x.unit(), py, 0.8 * x.unit(), bottom_edge - py, colour);
      if (!point.label.empty())
        svg += text(px, py - 3, "middle", point.label, R"( font-size="10")");
    } else {
      // A dot is a line of no length with round ends, which takes few bytes.
      const bool dot = series.style == Style::dots;
      path += fmt::format("{}{:.1f} {:.1f}{}", dot || path.empty() ? 'M' : 'L', px, py,
                          dot || path.empty() ? "h0" : "");
    }
  }
  if (path.empty()) return svg;
  return fmt::format(
      R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-linecap="round"{}/>)", path,
      colour, series.style == Style::dots ? 4 : 2,
      series.style == Style::outline ? R"( stroke-dasharray="5 5")" : "");
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    const bool special = std::string_view("&<>\"'").find(letter) != std::string_view::npos;
    result += special ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
  }
  return result;
}

std::string Plot::to_svg(int left) const {
  Axis x(log_x, left_edge, right_edge);
  Axis y(log_y, bottom_edge, top_edge);
  bool has_bars = false;
  for (const Series& one : series) {
    has_bars = has_bars || one.style == Style::bars;
    for (const Point& point : one.points) {
      if (!x.shows(point.x) || !y.shows(point.y)) continue;
      for (const double offset : {-0.4, 0.4})
        x.include(point.x + (one.style == Style::bars ? offset : 0));
      y.include(point.y);
    }
  }
  if (has_bars) y.include(0);
  x.settle(whole_x, false);
  y.settle(has_bars, has_bars);

  std::string svg = fmt::format(
      R"(<svg x="{0}" width="{1}" height="{2}" viewBox="0 0 {1} {2}" role="img" font-family="sans-serif" )"
      R"(font-size="12"><title>{3}</title><rect width="{1}" height="{2}" fill="white"/>)",
      left, width, height, escape_markup(title));
  svg += frame(*this, x, y);
  double legend = left_edge;
  for (std::size_t k = 0; k < series.size(); ++k) {
    if (series[k].points.empty() || series[k].style == Style::extent) continue;
    const char* colour = colours[k % colours.size()];
    svg += draw(series[k], colour, x, y) +
           fmt::format(R"(<rect x="{:.1f}" y="34" width="10" height="10" fill="{}"/>)", legend,
                       colour) +
           text(legend + 14, 43, "start", series[k].name);
    legend += 30 + 6.5 * static_cast<double>(series[k].name.size());
  }
  return svg + "</svg>";
}

}  // namespace reschur
