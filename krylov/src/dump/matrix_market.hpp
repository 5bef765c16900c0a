#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/compressed.hpp"

namespace reschur::matrix_market {

/// A real matrix as a file gives it, with both triangles if it is symmetric.
struct Matrix {
  Index rows = 0;
  Index columns = 0;
  /// Lines are rows. Repeated entries add.
  std::vector<Triplet> entries;
};

/// What the caller needs of a file, so that a fault is reported with its line.
struct Demands {
  /// Negative for any number.
  Index rows = -1;
  Index columns = -1;
  /// Why it needs that shape, to end a message.
  std::string_view reason;
  bool finite = true;
  /// The column whose entries must not be negative, if any.
  Index nonnegative_column = -1;
};

/// Reads a coordinate or array file, real or integer, general or symmetric. Throws Error.
Matrix read(const std::filesystem::path& path, const Demands& demands);

/// The text of a coordinate file, and of an array file. Doubles round-trip.
std::string coordinate_text(const Matrix& matrix, std::string_view comment);
std::string array_text(std::span<const double> by_columns, Index columns, std::string_view comment);

/// The runs of characters between blanks.
void split_words(std::string_view line, std::vector<std::string_view>& words);

}  // namespace reschur::matrix_market
