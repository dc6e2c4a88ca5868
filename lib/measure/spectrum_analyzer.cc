// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/spectrum_analyzer.h>

#include "dsp/polarisations.h"
#include "dsp/pulse_trigger.h"
#include "nft/continuous_plan.h"
#include "nft/newton.h"
#include "support/numbers.h"
#include "support/text.h"

#include <atomic>
#include <set>

namespace gr::nfdm {
namespace {

//! Up to this |q| dt, the transform of fourth order has an error below 1e-4 of the
//! amplitude.
constexpr double finest_coupling = 0.2;
//! Single precision cannot tell a smaller |a|^2 from zero.
constexpr double least_transmission = 1e-6;

//! Returns as many frequencies as the grid has samples. They avoid zero, where real
//! pulses have a root of a when an eigenvalue is born.
std::vector<double> whole_band(const grid& g)
{
    std::vector<double> xi(
        require_range("the window's count of samples", g.samples(), 16, 16384));
    const auto count = static_cast<double>(xi.size());
    for (std::size_t k = 0; k < xi.size(); ++k) {
        xi[k] = (static_cast<double>(k) + 0.5 - std::floor(count / 2)) * pi /
                (count * g.dt());
    }
    return xi;
}

} // namespace

class spectrum_analyzer::engine
{
public:
    engine(const grid& g, const analyzer_options& options)
        : xi(whole_band(g)),
          each(require_polarisations(options.polarisations)),
          d_grid(g),
          d_length(g.samples() * each),
          d_triggered(options.trigger == "pulses"),
          d_options{ require_range("min_height",
                                   options.min_height.value_or(
                                       0.5 / (g.dt() * static_cast<double>(g.samples()))),
                                   1e-18,
                                   1e12),
                     2,
                     each },
          d_history(4 * g.samples(), each),
          d_trigger(g.samples()),
          d_plan(plan_continuous(g, each, spectrum_kind::b, xi)),
          d_scratch(d_plan.scratch_rows()),
          d_values(d_plan.width() * xi.size()),
          d_windows(kernels::tile_pulses * d_length),
          d_channel(g.samples())
    {
        if (!d_triggered && options.trigger != "none") {
            refuse(R"(trigger is {}, but must be "pulses" or "none")",
                   quote(options.trigger));
        }
    }

    std::vector<window_spectrum> process(const cfloat* x, std::size_t count, bool last)
    {
        std::vector<window_spectrum> all;
        std::size_t solved = 0;
        do {
            const std::size_t taken = d_history.append(x, count);
            x += taken * each;
            count -= taken;
            while (const auto start = next_window(last && count == 0)) {
                cut(*start, &d_windows[(all.size() - solved) * d_length]);
                all.emplace_back().start = *start;
                if (all.size() == solved + kernels::tile_pulses) {
                    solve(&all[std::exchange(solved, all.size())], kernels::tile_pulses);
                }
            }
            d_history.release(d_triggered ? d_trigger.needed_from() : d_next);
        } while (count > 0);
        if (solved < all.size()) {
            solve(&all[solved], all.size() - solved);
        }
        if (last) {
            d_history.restart();
            d_trigger = pulse_trigger(d_grid.samples());
            d_next = 0;
            d_before.clear();
        }
        return all;
    }

    const std::vector<double> xi;
    const std::size_t each;
    std::atomic<double> gain{ 1 };
    std::atomic<double> link_scale{ 1 };
    std::vector<diagnostic> warnings;

private:
    std::optional<std::int64_t> next_window(bool ended)
    {
        const auto samples = static_cast<std::int64_t>(d_grid.samples());
        return d_triggered ? d_trigger.next(d_history, ended)
               : d_next + samples <= d_history.end()
                   ? std::optional(std::exchange(d_next, d_next + samples))
                   : std::nullopt;
    }

    void cut(std::int64_t start, cfloat* out)
    {
        for (std::size_t p = 0; p < each; ++p) {
            d_history.read(start, d_channel.size(), d_channel.data(), p);
            put_polarisation(d_channel.data(), each, p, d_channel.size(), out);
        }
        std::transform(out,
                       out + d_length,
                       out,
                       [scale = static_cast<float>(gain * link_scale)](cfloat x) {
                           return scale * x;
                       });
    }

    void solve(window_spectrum* found, std::size_t count)
    {
        kernels::row usable;
        kernels::measure_continuous(d_plan,
                                    d_windows.data(),
                                    count,
                                    d_scratch.data(),
                                    d_values.data(),
                                    usable,
                                    nullptr);
        for (std::size_t lane = 0; lane < count; ++lane, ++found) {
            found->polarisations = each;
            found->continuous.resize(xi.size() * each);
            double transmission = 1;
            for (std::size_t k = 0; usable[lane] != 0 && k < xi.size(); ++k) {
                double reflected = 0;
                for (std::size_t n = k * each; n < (k + 1) * each; ++n) {
                    reflected +=
                        std::norm(found->continuous[n] = { d_values[2 * n][lane],
                                                           d_values[2 * n + 1][lane] });
                }
                transmission *= std::max(1 - reflected, least_transmission);
                if (transmission < 1e-200 || k + 1 == xi.size()) {
                    found->energy.continuous -=
                        std::log(std::exchange(transmission, 1)) * (xi[1] - xi[0]) / pi;
                }
            }
            try {
                find_eigenvalues({ &d_windows[lane * d_length],
                                   d_windows.data() + (lane + 1) * d_length },
                                 *found);
            } catch (const diagnostic_error& error) {
                found->complete = false;
                warn({ "window_not_analysed",
                       {},
                       fmt::format("a window was not analysed; is the gain right? {}",
                                   error.what()) });
            }
            found->energy.discrete = discrete_energy(d_before = found->eigenvalues);
        }
    }

    void find_eigenvalues(const cvector& q, window_spectrum& found)
    {
        double peak = 0;
        for (const cdouble sample : q) {
            peak = std::max(peak, std::norm(sample));
            found.energy.total += std::norm(sample) * d_grid.dt();
        }
        const scatterer pulse(d_grid, q, each);
        cvector lambda;
        for (const auto& root : newton(pulse, d_before)) {
            if (root && root->imag() > *d_options.min_height) {
                lambda.push_back(*root);
            }
        }
        std::sort(lambda.begin(), lambda.end(), [](cdouble a, cdouble b) {
            return a.imag() < b.imag();
        });
        // A missing eigenvalue leaves four times its height unexplained.
        const bool balanced =
            std::abs(found.energy.total - found.energy.continuous -
                     discrete_energy(lambda)) < 3 * *d_options.min_height;
        if (balanced &&
            (lambda.empty() || std::sqrt(peak * static_cast<double>(each)) * d_grid.dt() <
                                   finest_coupling)) {
            for (const amplitude& b : pulse.b(lambda)) {
                for (std::size_t p = 0; p < each; ++p) {
                    found.b.push_back(std::exp(b.log_b(p)));
                }
            }
            found.eigenvalues = std::move(lambda);
            return;
        }
        spectrum exact = discrete_spectrum(
            d_grid, q, balanced ? "newton" : "search", lambda, d_options);
        found.complete = exact.complete();
        found.eigenvalues = std::move(exact.eigenvalues);
        found.b = std::move(exact.b);
    }

    void warn(diagnostic warning)
    {
        if (d_said.insert(warning.code).second) {
            warnings.push_back(std::move(warning));
        }
    }

    const grid d_grid;
    const std::size_t d_length;
    const bool d_triggered;
    const spectrum_options d_options;
    sample_history d_history;
    pulse_trigger d_trigger;
    std::int64_t d_next = 0; //!< the next window's start, without a trigger
    const kernels::continuous_plan d_plan;
    std::vector<kernels::row> d_scratch, d_values;
    std::vector<cfloat> d_windows, d_channel;
    cvector d_before; //!< the eigenvalues of the last window
    std::set<std::string> d_said;
};

spectrum_analyzer::spectrum_analyzer(const grid& window, const analyzer_options& options)
    : d_engine(std::make_unique<engine>(window, options))
{
    set_gain(options.gain);
    set_link(options.link);
}

spectrum_analyzer::spectrum_analyzer(spectrum_analyzer&&) noexcept = default;
spectrum_analyzer& spectrum_analyzer::operator=(spectrum_analyzer&&) noexcept = default;
spectrum_analyzer::~spectrum_analyzer() = default;

std::vector<window_spectrum>
spectrum_analyzer::process(const cfloat* x, std::size_t samples, bool last)
{
    return d_engine->process(x, samples, last);
}

std::vector<diagnostic> spectrum_analyzer::take_diagnostics()
{
    return std::exchange(d_engine->warnings, {});
}
const std::vector<double>& spectrum_analyzer::xi() const { return d_engine->xi; }
std::size_t spectrum_analyzer::polarisations() const { return d_engine->each; }
double spectrum_analyzer::scale() const { return d_engine->gain * d_engine->link_scale; }
void spectrum_analyzer::set_gain(double gain)
{
    d_engine->gain = require_range("gain", gain, 1e-12, 1e12);
}

void spectrum_analyzer::set_link(const std::optional<nfdm::link>& link)
{
    d_engine->link_scale = link ? 1 / std::sqrt(link->power_scale_w(d_engine->each)) : 1;
}

} // namespace gr::nfdm
