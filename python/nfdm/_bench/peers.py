# SPDX-License-Identifier: GPL-3.0-or-later
"""Other implementations, loaded from paths that the user gives."""
import ctypes as c
import io
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nfdm

Complexes = NDArray[np.complex128]


class _Options(c.Structure):
    """fnft_nsev_opts_t of FNFT 0.5."""

    _fields_ = [("filtering", c.c_int), ("localization", c.c_int), ("niter", c.c_size_t),
                ("tol", c.c_double), ("Dsub", c.c_size_t), ("discspec_type", c.c_int),
                ("contspec_type", c.c_int), ("normalization_flag", c.c_int32),
                ("discretization", c.c_int), ("richardson", c.c_size_t),
                ("bounding_box", c.c_double * 4)]


class _InverseOptions(c.Structure):
    """fnft_nsev_inverse_opts_t of FNFT 0.5."""

    _fields_ = [("discretization", c.c_int), ("contspec_type", c.c_int), ("method", c.c_int),
                ("discspec_type", c.c_int), ("max_iter", c.c_size_t), ("oversampling", c.c_size_t)]


class _PeriodicOptions(c.Structure):
    """fnft_nsep_opts_t of FNFT 0.5."""

    _fields_ = [("localization", c.c_int), ("filtering", c.c_int), ("bounding_box", c.c_double * 4),
                ("max_evals", c.c_size_t), ("discretization", c.c_int),
                ("normalization_flag", c.c_int32), ("floquet_range", c.c_double * 2),
                ("points_per_spine", c.c_size_t), ("Dsub", c.c_size_t), ("tol", c.c_double)]


class Fnft:
    """FNFT's shared library."""

    def __init__(self, path: Path):
        self.path = path.resolve()
        self._library = c.CDLL(str(self.path))
        if not hasattr(self._library, "fnft_version"):
            raise ValueError(f"{path}: is not FNFT's shared library")
        version = [c.c_size_t() for _ in range(3)]
        self._library.fnft_version(*map(c.byref, version), c.create_string_buffer(64))
        if (version[0].value, version[1].value) != (0, 5):
            raise ValueError(f"{path}: is FNFT {version[0].value}.{version[1].value}, but must be 0.5")
        self._library.fnft_errwarn_setprintf(None)  # its warnings would cost it time
        self._library.fnft_nsev_default_opts.restype = _Options
        self._library.fnft_nsev.argtypes = [c.c_size_t, c.c_void_p, c.c_void_p, c.c_size_t,
                                            *[c.c_void_p] * 5, c.c_int, c.c_void_p]
        size, pointer = c.c_size_t, c.c_void_p
        self._library.fnft_nsev_inverse_default_opts.restype = _InverseOptions
        self._library.fnft_nsev_inverse_XI.argtypes = [size, pointer, size, pointer, c.c_int]
        self._library.fnft_nsev_inverse.argtypes = [size, pointer, pointer, size, pointer, pointer,
                                                    size, pointer, pointer, c.c_int, pointer]

    def eigenvalues(self, grid: nfdm.grid, pulses: Complexes, guess: Complexes | None = None,
                    with_b: bool = False) -> list[Complexes]:
        """From a guess at its fastest (Newton, BO, 3 iterations, no filtering); else its default."""
        options = self._library.fnft_nsev_default_opts()
        if guess is not None:
            options.filtering, options.localization, options.niter, options.discretization = 0, 1, 3, 1
        window = (c.c_double * 2)(grid.t_min, grid.t_max)
        roots, constants = np.zeros((2, 4 * grid.samples), complex)
        to_roots, to_constants = roots.ctypes.data, constants.ctypes.data if with_b else None
        found = []
        for q in pulses:
            count = c.c_size_t(roots.size if guess is None else guess.size)
            if guess is not None:
                roots[:guess.size] = guess
            if code := self._library.fnft_nsev(q.size, q.ctypes.data, window, 0, None, None,
                                               c.byref(count), to_roots, to_constants, 1,
                                               c.byref(options)):
                raise ValueError(f"FNFT failed with the code {code}")
            found.append(roots[:count.value].copy())
        return found

    def continuous(self, grid: nfdm.grid, q: Complexes, edge: float,
                   points: int) -> tuple[Complexes, Complexes]:
        """a and b at equally spaced xi within an edge, by its default method."""
        options = self._library.fnft_nsev_default_opts()
        options.contspec_type = 1
        both = np.zeros((2, points), complex)
        if code := self._library.fnft_nsev(
                q.size, q.ctypes.data, (c.c_double * 2)(grid.t_min, grid.t_max), points,
                both.ctypes.data, (c.c_double * 2)(-edge, edge), None, None, None, 1, c.byref(options)):
            raise ValueError(f"FNFT failed with the code {code}")
        return both[0], both[1]

    def main_spectrum(self, grid: nfdm.grid, q: Complexes) -> Complexes:
        """That of one period, by its default method."""
        self._library.fnft_nsep_default_opts.restype = _PeriodicOptions
        options, points = self._library.fnft_nsep_default_opts(), np.zeros(8 * q.size, complex)
        count, auxiliary = c.c_size_t(points.size), c.c_size_t(0)
        if code := self._library.fnft_nsep(
                c.c_size_t(q.size), c.c_void_p(q.ctypes.data), (c.c_double * 2)(0, q.size * grid.dt),
                c.c_double(0), c.byref(count), c.c_void_p(points.ctypes.data), c.byref(auxiliary), None,
                None, 1, c.byref(options)):
            raise ValueError(f"FNFT failed with the code {code}")
        return points[:count.value]

    def inverse_xi(self, grid: nfdm.grid, points: int) -> NDArray[np.float64]:
        """Where its inverse transform takes a spectrum."""
        edges = (c.c_double * 2)()
        self._library.fnft_nsev_inverse_XI(
            grid.samples, (c.c_double * 2)(grid.t_min, grid.t_max), points, edges,
            self._library.fnft_nsev_inverse_default_opts().discretization)
        return np.linspace(edges[0], edges[1], points)

    def inverse(self, grid: nfdm.grid, xi: NDArray[np.float64], values: Complexes,
                reflection: bool) -> Complexes:
        """The pulse with this b or b / a, by its default method."""
        options = self._library.fnft_nsev_inverse_default_opts()
        options.contspec_type = 0 if reflection else 1
        spectrum, q = values.copy(), np.zeros(grid.samples, complex)  # it overwrites the spectrum
        if code := self._library.fnft_nsev_inverse(
                xi.size, spectrum.ctypes.data, (c.c_double * 2)(xi[0], xi[-1]), 0, None, None, q.size,
                q.ctypes.data, (c.c_double * 2)(grid.t_min, grid.t_max), 1, c.byref(options)):
            raise ValueError(f"FNFT failed with the code {code}")
        return q


class NfdmLab:
    """NFDMLab's example of the link that `qpsk7` and `link_1440km_nf3` describe."""

    def __init__(self, path: Path, fnft: Fnft):
        if not (path / "Examples" / "BuelowArefIdler2016.py").is_file():
            raise ValueError(f"{path}: is not a checkout of NFDMLab")
        sys.path += [str(path), str(path.parent / "FNFTpy")]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import FNFTpy
            for name, module in list(sys.modules.items()):
                if name.startswith(FNFTpy.__name__) and hasattr(module, "get_lib_path"):
                    setattr(module, "get_lib_path", lambda: str(fnft.path))
            from Examples import BuelowArefIdler2016
            self._example: Any = BuelowArefIdler2016()
        self._example.alpha = np.float64(self._example.alpha[0])  # NumPy 1.24 refuses its array
        self._example.reconfigure()

    def run(self, pulses: int) -> None:
        """Modulate, propagate and demodulate."""
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            self._example.run(pulses, 1)

    def propagate(self, x: Complexes) -> Complexes:
        """Its fibre alone, without noise, in normalised units."""
        example = self._example
        example.noise = False
        example.reconfigure()
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            y = example.normalization.norm_field(
                example.link.transmit(example.normalization.denorm_field(x)))
        example.noise = True
        example.reconfigure()
        return np.asarray(y)


class OptiCommPy:
    """OptiCommPy's split step, from a checkout."""

    def __init__(self, path: Path):
        if not (path / "optic" / "models" / "channels.py").is_file():
            raise ValueError(f"{path}: is not a checkout of OptiCommPy")
        sys.path.append(str(path))
        self._channels: Any = import_module("optic.models.channels")

    def propagate(self, link: nfdm.link, grid: nfdm.grid, x: Complexes, steps: int) -> Complexes:
        """A link of equal spans without noise, in normalised units, with so many steps in each span."""
        settings = self._channels.parameters()
        light_km_s, carrier = 299792.458, link.frequency_thz * 1e12
        vars(settings).update(
            Ltotal=link.length_km, Lspan=link.span_km, hz=link.span_km / steps * (1 - 1e-12),
            alpha=link.loss_db_per_km, gamma=link.gamma_per_w_km, Fc=carrier, Fs=link.sample_rate(grid),
            D=-link.beta2_ps2_per_km * 1e-24 * 2 * np.pi * carrier**2 / light_km_s, amp="ideal",
            prgsBar=False)
        return np.asarray(link.to_normalised(self._channels.ssfm(link.to_physical(x), settings)))
