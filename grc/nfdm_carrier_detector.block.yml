# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_carrier_detector
label: Carrier Detector
category: '[NFDM]/6 Carriers'
flags: [python, cpp]

parameters:
-   id: carriers
    label: Carriers
    dtype: raw
    default: nfdm.carriers.load("flat9")
-   id: noise_variance
    label: Noise variance
    dtype: raw
    default: None
-   id: rule
    label: Rule
    dtype: string
    default: gaussian
    options: [gaussian, euclidean]
    option_labels: [Weighted, Least squares]
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: model
    label: Trained model
    dtype: raw
    default: None
    hide: ${ 'part' if model is None else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: track
    label: Track
    dtype: bool
    default: 'True'
    hide: ${ 'part' if track else 'none' }

asserts:
- ${ hasattr(carriers, "cosine_terms") }
- ${ noise_variance is None or 0 <= noise_variance <= 1e30 }
- ${ rule in ("gaussian", "euclidean") }
- ${ link is None or hasattr(link, "spans") }
- ${ 1 <= threads <= 256 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(carriers, "polarisations", 1) }
-   domain: message
    id: noise_variance
    label: noise_variance
    optional: true

outputs:
-   label: bits
    domain: stream
    dtype: byte
    optional: true
-   label: llrs
    domain: stream
    dtype: float
    optional: true
-   label: points
    domain: stream
    dtype: complex
    optional: true
-   label: fit
    domain: stream
    dtype: float
    optional: true
-   domain: message
    id: lock
    optional: true

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import nfdm
    make: |-
        <%! from gnuradio.nfdm._python_templates import skipped_outputs %>\
        nfdm.carrier_detector(${carriers}, ${noise_variance}, ${rule}, ${link}, ${threads}, model=${model}, track=${track})
        % for port, size in skipped_outputs(rule):
        self.connect((self.${id}, ${port}), blocks.null_sink(${size}))
        % endfor
    callbacks:
    - set_noise_variance(${noise_variance})
    - set_rule(${rule})
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/carrier_detector.h>']
    declarations: 'nfdm::carrier_detector::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp, live %>\
        this->${id} = nfdm::carrier_detector::make(${cpp(carriers)}, ${live(noise_variance)}, ${live(rule)}, ${cpp(link)}, ${cpp(threads)}, {${cpp(model)}, 0, {}, ${cpp(track)}});
    callbacks:
    - <%! from gnuradio.nfdm._companion import live %>set_noise_variance(${live(noise_variance)})
    - <%! from gnuradio.nfdm._companion import live %>set_rule(${live(rule)})
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Computes the continuous spectrum of each pulse, and decides the point on each carrier. It locks on the timing, the gain and the carrier of a steady stream by itself, and reports them on the port "lock". Bursts need Burst Sync first.

    Noise variance: this is E|n|^2 of a sample of the receiver's noise. With None it comes from Burst Sync's tags, or else is estimated.
    Rule: Weighted uses the covariance of the spectrum, and makes the fewest errors.
    Link: give the fibre that the pulses came through, if there is one.
    Trained model: the ID of an NFDM Model replaces the simulated gains and variances.
    Track: with No, the input must be in normalised units and start with a pulse.

    Connect only the outputs that you need. In generated C++, give a Null Sink to any that you skip.
    "llrs" has ln P(1)/P(0) for each bit.
    "points" has one value for each carrier and polarisation, for a constellation display.
    "fit" has the squared Mahalanobis distance of each pulse.

    Carriers on two polarisations give the block a port for x and one for y.

file_format: 1
