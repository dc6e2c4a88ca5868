// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/spectrum.h>

#include <memory>

//! \file
//! The nonlinear spectrum of any stream, window by window.

namespace gr::nfdm {

struct analyzer_options {
    //! "pulses" centres a window on each pulse, and "none" takes one window after
    //! another.
    std::string trigger = "pulses";
    //! The samples are multiplied by this.
    double gain = 1;
    //! With a link they are then a field in the root of a watt, and otherwise in
    //! normalised units.
    std::optional<nfdm::link> link{};
    std::size_t polarisations = 1;
    //! Lower eigenvalues are left out. The default is half the inverse of the window's
    //! length.
    std::optional<double> min_height{};
};

//! The nonlinear spectrum of one window, on the analyser's grid.
struct window_spectrum {
    //! The index of its first sample. Samples before or after the stream count as zeros.
    std::int64_t start = 0;
    //! They are in the order of rising imaginary part.
    cvector eigenvalues;
    cvector b;
    //! b(xi), at spectrum_analyzer::xi().
    std::vector<cfloat> continuous;
    energies energy{};
    //! Whether no eigenvalue is missing.
    bool complete = true;
    std::size_t polarisations = 1;
};

/*!
 * Cuts a stream into windows, and computes the nonlinear spectrum of each. It needs no
 * alphabet.
 *
 * The eigenvalues are found from those of the window before. If the energy then does not
 * balance, they are counted and searched as by discrete_spectrum(). Successive calls
 * continue one stream, and the results do not depend on how it is divided among them.
 * Samples that are not finite count as zeros. With two polarisations, x and y are
 * interleaved in the samples and in each b.
 */
class NFDM_API spectrum_analyzer
{
public:
    //! \param window gives the length of a window, from 16 to 16384 samples, and their
    //! spacing
    explicit spectrum_analyzer(const grid& window, const analyzer_options& options = {});
    spectrum_analyzer(spectrum_analyzer&&) noexcept;
    spectrum_analyzer& operator=(spectrum_analyzer&&) noexcept;
    ~spectrum_analyzer();

    //! Returns the spectra of the windows that these samples complete.
    //! \param last whether the stream ends here, so that the next call begins another
    std::vector<window_spectrum>
    process(const cfloat* x, std::size_t samples, bool last = false);
    //! Returns the warnings since the last call. Each is given once.
    std::vector<diagnostic> take_diagnostics();

    //! The nonlinear frequencies of the continuous spectrum, which fill the grid's band.
    const std::vector<double>& xi() const;
    std::size_t polarisations() const;
    //! The factor from the samples to normalised units.
    double scale() const;
    //! Any thread may call these two.
    void set_gain(double gain);
    void set_link(const std::optional<nfdm::link>& link);

private:
    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
