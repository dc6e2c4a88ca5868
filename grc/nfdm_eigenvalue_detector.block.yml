# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_eigenvalue_detector
label: Eigenvalue Detector
category: '[NFDM]/1 First link'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: noise_variance
    label: Noise variance
    dtype: raw
    default: None
-   id: rule
    label: Rule
    dtype: string
    default: gaussian
    options: [gaussian, euclidean, waveform, joint]
    option_labels: [Gaussian, Euclidean, Matched filter, Joint]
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
-   id: accuracy
    label: Accuracy
    dtype: real
    default: '0'
    hide: ${ 'none' if accuracy else 'part' }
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
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ noise_variance is None or 0 <= noise_variance <= 1e30 }
- ${ rule in ("gaussian", "euclidean", "waveform", "joint") }
- ${ link is None or hasattr(link, "spans") }
- ${ model is None or hasattr(model, "steady_phase") }
- ${ 0 <= accuracy <= 1 }
- ${ 1 <= threads <= 256 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }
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
-   label: eigenvalues
    domain: stream
    dtype: complex
    optional: true
-   label: b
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
        nfdm.eigenvalue_detector(${alphabet}, ${noise_variance}, ${rule}, ${link}, ${threads}, model=${model}, accuracy=${accuracy}, track=${track})
        % for port, size in skipped_outputs(rule):
        self.connect((self.${id}, ${port}), blocks.null_sink(${size}))
        % endfor
    callbacks:
    - set_noise_variance(${noise_variance})
    - set_rule(${rule})
    - set_link(${link})
    - set_accuracy(${accuracy})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/eigenvalue_detector.h>']
    declarations: 'nfdm::eigenvalue_detector::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp, live %>\
        this->${id} = nfdm::eigenvalue_detector::make(${cpp(alphabet)}, ${live(noise_variance)}, ${live(rule)}, ${cpp(link)}, ${cpp(threads)}, {${cpp(model)}, ${cpp(accuracy)}, {}, ${cpp(track)}});
    callbacks:
    - <%! from gnuradio.nfdm._companion import live %>set_noise_variance(${live(noise_variance)})
    - <%! from gnuradio.nfdm._companion import live %>set_rule(${live(rule)})
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Computes the nonlinear Fourier transform of each pulse, and decides its bits. It locks on the timing, the gain and the carrier of a steady stream by itself, and reports them on the port "lock". Bursts need Burst Sync first.

    Noise variance: this is E|n|^2 of a sample of the receiver's noise. With None it comes from Burst Sync's tags, or else is estimated.
    Rule: Joint makes the fewest errors. Gaussian is the rule of Garcia and Aref, which uses only the eigenvalues and their covariance.
    Link: give the fibre that the pulses came through, if there is one.
    Trained model: the ID of an NFDM Model replaces the analytic means and covariances.
    Accuracy: if the eigenvalues may err by this much, the detector saves time by decimating the pulses. With 0 it uses every sample.
    Track: with No, the input must be in normalised units and start with a pulse.

    Connect only the outputs that you need. In generated C++, give a Null Sink to any that you skip.
    "llrs" has ln P(1)/P(0) for each bit.
    "eigenvalues" and "b" have K values for each pulse, where K is the largest number of eigenvalues in any symbol. With two polarisations, each b is a pair of x and y.
    "fit" has the squared Mahalanobis distance of each decision.

    An alphabet with two polarisations gives the block a port for x and one for y.

file_format: 1
