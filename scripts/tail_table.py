#!/usr/bin/env python3
"""Writes src/numeric/tail_table.rs, the polynomial behind the normal and Student t tails.

    pip install mpmath
    python3 scripts/tail_table.py > src/numeric/tail_table.rs

src/numeric/tail.rs defines the function that is fitted here.
"""
import mpmath as mp

mp.mp.dps = 40
KNEE = 4
DEGREE_X, DEGREE_ETA = 24, 34


def reduced_tail(x: mp.mpf, eta: mp.mpf) -> mp.mpf:
    """The tail of a t law with 1/eta^2 degrees of freedom, with its decay divided out."""
    t = (x + 1) / 2
    v = KNEE * t / (1 + KNEE * eta - t)
    if eta == 0:
        ratio = mp.ncdf(-v) * mp.exp(v * v / 2)
    else:
        n, s = 1 / eta**2, v * eta
        constant = mp.exp(mp.loggamma((n + 1) / 2) - mp.loggamma(n / 2)) / mp.sqrt(mp.pi)
        # With cos(angle)^2 = (1 - s^2) exp(-2u/n), the tail is a Laplace transform in u.
        integral = mp.quad(
            lambda u: mp.exp(-u) / mp.sqrt(1 - (1 - s * s) * mp.exp(-2 * u / n)),
            [0, min(v * v, 1) / 2, 1, 10, mp.inf],
        )
        ratio = constant * integral / n
    return ratio * (v + KNEE) / KNEE


def nodes(count: int) -> list[mp.mpf]:
    return [mp.cos(mp.pi * (i + mp.mpf(1) / 2) / count) for i in range(count)]


def monomials(values: list[mp.mpf]) -> list[mp.mpf]:
    """Coefficients, lowest first, of the polynomial through `values` at the Chebyshev nodes."""
    matrix = mp.matrix([[x**j for j in range(len(values))] for x in nodes(len(values))])
    return list(mp.lu_solve(matrix, mp.matrix(values)))


def chebyshev(values: list[mp.mpf]) -> list[mp.mpf]:
    count = len(values)
    return [
        sum(v * mp.chebyt(j, x) for v, x in zip(values, nodes(count))) * (2 if j else 1) / count
        for j in range(count)
    ]


def in_x(eta: mp.mpf) -> list[mp.mpf]:
    return monomials([reduced_tail(x, eta) for x in nodes(DEGREE_X)])


def row(values: list[mp.mpf]) -> str:
    return "[" + ", ".join(repr(float(v)) for v in values) + "]"


def main() -> None:
    shares = [(x + 1) / 2 for x in nodes(DEGREE_ETA)]
    by_eta = [in_x(share / (1 + KNEE * (1 - share))) for share in shares]
    by_power = [chebyshev([c[j] for c in by_eta]) for j in range(DEGREE_X)]
    print("//! Coefficients for `tail.rs`, written by `scripts/tail_table.py`.\n")
    print(f"pub(super) const KNEE: f64 = {KNEE}.0;")
    print(f"pub(super) const TERMS: usize = {DEGREE_X};\n")
    print("/// Powers of `x` at `eta = 0`.\n#[rustfmt::skip]")
    print(f"pub(super) const NORMAL: [f64; TERMS] = {row(in_x(mp.mpf(0)))};\n")
    print("/// Row `i` holds the powers of `x` that multiply the Chebyshev polynomial `T_i` in")
    print("/// `2 (1 + KNEE) eta / (1 + KNEE eta) - 1`.")
    print(f"#[rustfmt::skip]\npub(super) const STUDENT: [[f64; TERMS]; {DEGREE_ETA}] = [")
    for i in range(DEGREE_ETA):
        print(f"    {row([c[i] for c in by_power])},")
    print("];")


if __name__ == "__main__":
    main()
