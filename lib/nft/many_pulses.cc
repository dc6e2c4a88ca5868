// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/many_pulses.h"

#include "dsp/polarisations.h"
#include "nft/multisoliton.h"
#include "support/numbers.h"
#include "support/thread_team.h"

#include <volk/volk.h>

namespace gr::nfdm {
namespace {

//! A search of this many samples takes a few tens of milliseconds.
constexpr std::size_t most_tile_samples = 1U << 16U;
//! A message takes some hundred bytes, so only this many pulses keep their own.
constexpr std::size_t rows_with_messages = 10000;

} // namespace

void pulse_warnings::add(std::size_t row, const diagnostic& warning)
{
    auto own = std::find_if(kinds.begin(), kinds.end(), [&](const kind& one) {
        return one.first.code == warning.code;
    });
    if (own == kinds.end()) {
        own = kinds.insert(own, { warning, row, 0 });
    }
    *own = row < own->row ? kind{ warning, row, own->count + 1 }
                          : kind{ own->first, own->row, own->count + 1 };
    kind_of[row] = static_cast<std::uint8_t>(own - kinds.begin() + 1);
    if (row < rows_with_messages) {
        early[row] = warning;
    }
}

diagnostic pulse_warnings::of(std::size_t row) const
{
    if (kind_of[row] == 0 || early.count(row) > 0) {
        return kind_of[row] == 0 ? diagnostic() : early.at(row);
    }
    const kind& own = kinds[kind_of[row] - 1];
    return { own.first.code,
             {},
             fmt::format("as in pulse {}: {}", own.row, own.first.message) };
}

std::vector<diagnostic> pulse_warnings::summary() const
{
    std::vector<diagnostic> all;
    for (const kind& own : kinds) {
        diagnostic& warning = all.emplace_back(own.first);
        warning.figures["pulse"] = static_cast<double>(own.row);
        warning.figures["pulses"] = static_cast<double>(own.count);
        warning.message = fmt::format("in {} of {} pulses, first in pulse {}: {}",
                                      own.count,
                                      kind_of.size(),
                                      own.row,
                                      warning.message);
    }
    std::sort(all.begin(), all.end(), [](const diagnostic& a, const diagnostic& b) {
        return a.code < b.code;
    });
    return all;
}

tile_loop::tile_loop(std::size_t pulses, std::size_t length, const array_options& options)
    : d_pulses(pulses),
      d_length(length),
      d_threads(require_range("threads", options.threads, 1, 256)),
      d_warnings(options.warnings)
{
    require_polarisations(options.polarisations);
    require_range("accuracy", options.accuracy, 0, 1);
    if (d_warnings != nullptr) {
        *d_warnings = { std::vector<std::uint8_t>(pulses) };
    }
}

void tile_loop::run(
    const std::function<void(std::size_t, std::size_t, std::size_t)>& work) const
{
    // Few or long pulses are shared out one by one.
    const std::size_t size = d_pulses < kernels::tile_pulses * d_threads ||
                                     d_length * kernels::tile_pulses > most_tile_samples
                                 ? 1
                                 : kernels::tile_pulses;
    thread_team(static_cast<int>(std::clamp<std::size_t>(d_pulses, 1, d_threads)))
        .for_each_long(ceil_div(d_pulses, size), [&](std::size_t i, std::size_t member) {
            work(i * size, std::min(size, d_pulses - i * size), member);
        });
}

void tile_loop::run(const std::function<void(std::size_t)>& work) const
{
    run([&](std::size_t first, std::size_t count, std::size_t /*member*/) {
        for (std::size_t row = first; row < first + count; ++row) {
            for_row(row, [&] { work(row); });
        }
    });
}

void tile_loop::for_row(std::size_t row, const std::function<void()>& work)
try {
    work();
} catch (const diagnostic_error& error) {
    diagnostic cause = error.cause();
    cause.message = fmt::format("pulse {}: {}", row, cause.message);
    cause.figures["pulse"] = static_cast<double>(row);
    throw diagnostic_error(cause);
}

void tile_loop::warn(std::size_t row, const diagnostic& warning)
{
    if (warning && d_warnings != nullptr) {
        const std::lock_guard lock(guard);
        d_warnings->add(row, warning);
    }
}

void require_rows(const grid& g, const pulse_rows& pulses, std::size_t polarisations)
{
    if (pulses.rows > 0 && pulses.cols != g.samples() * polarisations) {
        refuse("each pulse has {} values, but needs {}",
               pulses.cols,
               g.samples() * polarisations);
    }
}

cvector row_of(const pulse_rows& pulses, std::size_t row)
{
    return std::visit(
        [&](const auto* first) {
            return cvector(first + row * pulses.cols, first + (row + 1) * pulses.cols);
        },
        pulses.first);
}

const cfloat* single_rows(const pulse_rows& pulses,
                          std::size_t first,
                          std::size_t count,
                          std::vector<cfloat>& held)
{
    if (const auto* single = std::get_if<const cfloat*>(&pulses.first)) {
        return *single + first * pulses.cols;
    }
    held.resize(count * pulses.cols);
    volk_64f_convert_32f(
        reinterpret_cast<float*>(held.data()),
        reinterpret_cast<const double*>(std::get<const cdouble*>(pulses.first) +
                                        first * pulses.cols),
        2 * held.size());
    return held.data();
}

std::vector<std::size_t> present_columns(const matrix<cdouble>& eigenvalues,
                                         std::size_t row)
{
    std::vector<std::size_t> columns;
    columns.reserve(eigenvalues.cols());
    for (std::size_t k = 0; k < eigenvalues.cols(); ++k) {
        if (!std::isnan(eigenvalues(row, k).real() + eigenvalues(row, k).imag())) {
            columns.push_back(k);
        }
    }
    return columns;
}

cvector at_columns(const matrix<cdouble>& values,
                   std::size_t row,
                   const std::vector<std::size_t>& columns,
                   std::size_t each)
{
    cvector own(columns.size() * each);
    for (std::size_t n = 0; n < own.size(); ++n) {
        own[n] = values(row, columns[n / each] * each + n % each);
    }
    return own;
}

void require_b_rows(const matrix<cdouble>& eigenvalues,
                    const matrix<cdouble>& b,
                    std::size_t polarisations)
{
    if (b.rows() != eigenvalues.rows()) {
        refuse(
            "b has {} rows, but the eigenvalues have {}", b.rows(), eigenvalues.rows());
    }
    require_count("b", b.cols(), eigenvalues.cols(), polarisations);
}

} // namespace gr::nfdm
