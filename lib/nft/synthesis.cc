// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/soliton.h>

#include "nft/darboux.h"
#include "nft/sensitivity.h"

namespace gr::nfdm {

cvector b_from_qd(const cvector& eigenvalues, const cvector& qd)
{
    require_eigenvalues(eigenvalues);
    require_amplitudes("qd", qd, eigenvalues.size());
    cvector b = qd;
    for (std::size_t k = 0; k < b.size(); ++k) {
        b[k] *= a_slope(eigenvalues, k);
    }
    return b;
}

cvector qd_from_b(const cvector& eigenvalues, const cvector& b)
{
    require_eigenvalues(eigenvalues);
    require_amplitudes("b", b, eigenvalues.size());
    cvector qd = b;
    for (std::size_t k = 0; k < qd.size(); ++k) {
        qd[k] /= a_slope(eigenvalues, k);
    }
    return qd;
}

cvector synthesize(const grid& g, const cvector& eigenvalues, const cvector& b)
{
    darboux transform({ eigenvalues, b });
    require_affordable(g, eigenvalues.size());
    cvector q(g.samples());
    for (std::size_t m = 0; m < q.size(); ++m) {
        q[m] = transform.move_to(g.t(m));
    }
    return q;
}

matrix<cdouble> jost(const grid& g, const cvector& eigenvalues, const cvector& b)
{
    darboux transform({ eigenvalues, b });
    require_affordable(g, eigenvalues.size());
    matrix<cdouble> v(2 * eigenvalues.size(), g.samples());
    for (std::size_t m = 0; m < g.samples(); ++m) {
        transform.move_to(g.t(m));
        for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
            const auto value = transform.jost(k);
            v(2 * k, m) = value[0];
            v(2 * k + 1, m) = value[1];
        }
    }
    return v;
}

} // namespace gr::nfdm
