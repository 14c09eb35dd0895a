//! What every scalar family must do. The members are those of `tests/data/distributions.json`, whose
//! values come from mpmath, with each positive one shifted as well, and some extreme ones.

use approx::assert_relative_eq;
use rand::distr::Distribution;
use serde_json::Value;

use super::*;
use crate::dynamic::{families, family};
use crate::list::List;
use crate::numeric::simd::levels;

fn references() -> Vec<(AnyUnivariate, Value)> {
    let all: Vec<Value> = serde_json::from_str(include_str!("../../tests/data/distributions.json")).unwrap();
    let scalar = all.into_iter().filter(|entry| entry["points"][0]["x"].is_number());
    let member = |entry: Value| {
        let family = family(entry["family"].as_str().unwrap()).unwrap();
        let values: Vec<f64> =
            family.parameters().iter().map(|p| entry["parameters"][p.name()].as_f64().unwrap()).list();
        (family.with_values(&values).unwrap(), entry)
    };
    scalar.map(member).list()
}

fn members() -> Vec<AnyUnivariate> {
    let mut members: Vec<AnyUnivariate> = references().into_iter().map(|(law, _)| law).list();
    for law in members.clone() {
        let shifted = family(&format!("shifted_{}", law.name()));
        members.extend(
            shifted.map(|shifted| shifted.with_values(&[vec![-0.25], law.values()].concat()).unwrap()),
        );
    }
    let extreme: [(&str, &[f64]); 9] = [
        ("student_t", &[0.0, 1.0, 0.6]),
        ("student_t", &[0.0, 1.0, 5000.0]),
        ("skew_normal", &[0.0, 1.0, 900.0]),
        ("skew_t", &[0.0, 1.0, -300.0, 1.1]),
        ("skew_generalized_normal", &[0.0, 1.0, 45.0, 2.0]),
        ("skew_generalized_normal", &[0.0, 1.0, 0.5, 3.0]),
        ("gamma", &[1e6, 1.0]),
        ("weibull", &[0.6, 1.0]),
        ("generalized_lambda", &[0.0, 1.0, -0.9, 0.9]),
    ];
    members.extend(extreme.map(|(name, values)| family(name).unwrap().with_values(values).unwrap()));
    members
}

#[test]
fn every_family_is_covered() {
    let covered: Vec<String> = members().iter().map(Innovation::name).list();
    assert!(families().iter().all(|family| covered.contains(&family.name())));
}

#[test]
fn densities_tails_and_moments_match_the_reference() {
    for (law, entry) in references() {
        for point in entry["points"].as_array().unwrap() {
            let x = point["x"].as_f64().unwrap();
            for (name, ours, tolerance) in
                [("ln_pdf", law.ln_pdf(x), 1e-10), ("cdf", law.cdf(x), 1e-8), ("sf", law.sf(x), 1e-8)]
            {
                let Some(theirs) = point[name].as_f64() else { continue };
                assert!(
                    (ours - theirs).abs() <= tolerance * theirs.abs(),
                    "{name} of {law:?} at {x}: {ours} against {theirs}"
                );
            }
        }
        let moments = [
            ("mean", law.mean()),
            ("variance", law.variance()),
            ("skewness", law.skewness()),
            ("excess_kurtosis", law.excess_kurtosis()),
        ];
        for (name, ours) in moments {
            match (ours, entry[name].as_f64()) {
                // A moment that is 0 by symmetry has no relative error.
                (Some(ours), Some(theirs)) => assert!(
                    (ours - theirs).abs() <= 1e-8 * theirs.abs() + 1e-14,
                    "{name} of {law:?}: {ours} against {theirs}"
                ),
                (ours, theirs) => assert_eq!(ours, theirs, "{name} of {law:?}"),
            }
        }
    }
}

#[test]
fn the_density_has_mass_one_and_the_stated_moments() {
    for law in members() {
        // Near an edge that is not 0, floats are too coarse to follow an unbounded density.
        let law = StandardForm::standardise(&law).unwrap().0;
        assert_relative_eq!(numerical::integral(&law, |x| law.pdf(x)), 1.0, epsilon = 1e-9);
        for (order, stated) in [(3, law.skewness()), (4, law.excess_kurtosis().map(|excess| excess + 3.0))] {
            let integrated = numerical::standardised_moment(&law, order);
            assert_eq!(integrated.is_some(), stated.is_some(), "moment {order} of {law:?}");
            assert_relative_eq!(
                integrated.unwrap_or(0.0),
                stated.unwrap_or(0.0),
                epsilon = 1e-7,
                max_relative = 1e-7
            );
        }
    }
}

#[test]
fn the_quantile_inverts_the_cdf_and_so_does_the_table() {
    for law in members() {
        let law = StandardForm::standardise(&law).unwrap().0;
        let noise = Noise::new(law.clone());
        for p in [1e-8, 1e-4, 0.01, 0.3, 0.5, 0.77, 0.999, 1.0 - 1e-8] {
            for x in [law.quantile(p).unwrap(), noise.quantile(p)] {
                let (tail, tabulated, wanted) = if p < 0.5 {
                    (law.cdf(x), noise.tails(x)[0], p)
                } else {
                    (law.sf(x), noise.tails(x)[1], 1.0 - p)
                };
                assert!((tail / wanted - 1.0).abs() < 1e-7, "{law:?} at {p}: {tail}");
                assert!((tabulated / wanted - 1.0).abs() < 1e-7, "table of {law:?} at {p}: {tabulated}");
            }
        }
        assert!([0.0, 1.0, -0.1, f64::NAN].iter().all(|&p| law.quantile(p).is_err()));
    }
}

#[test]
fn the_ends_of_the_line_and_nan_are_handled() {
    for law in members() {
        for (x, cdf) in [(f64::NEG_INFINITY, 0.0), (f64::MIN, 0.0), (f64::MAX, 1.0), (f64::INFINITY, 1.0)] {
            assert!(
                (law.cdf(x) - cdf).abs() < 1e-100 && (law.sf(x) - (1.0 - cdf)).abs() < 1e-100,
                "{law:?} at {x}"
            );
            assert!(law.ln_pdf(x) < -700.0, "{law:?} at {x}");
        }
        assert!(
            law.ln_pdf(f64::NAN).is_nan() && law.cdf(f64::NAN).is_nan() && law.sf(f64::NAN).is_nan(),
            "{law:?}"
        );
        for i in 0..law.values().len() {
            let mut values = law.values();
            values[i] = f64::NAN;
            assert!(law.with_values(&values).unwrap_err().to_string().contains(law.parameters()[i].name()));
        }
    }
}

#[test]
fn parameters_follow_a_change_of_units() {
    for law in members() {
        let shift = if StandardForm::of(&law).location.is_some() { 3.0 } else { 0.0 };
        let values: Vec<f64> = law.parameters().iter().map(|p| p.units().apply(p.value(), shift, 8.0)).list();
        let x = law.quantile(0.7).unwrap();
        assert_relative_eq!(
            law.with_values(&values).unwrap().ln_pdf(shift + 8.0 * x),
            law.ln_pdf(x) - 8f64.ln(),
            epsilon = 1e-9
        );
    }
}

/// The plain version of each kernel is the differenced `ln_pdf`.
#[test]
fn kernels_match_differences_with_the_same_bits_on_every_instruction_set() {
    for law in members() {
        let law = StandardForm::standardise(&law).unwrap().0;
        let z: Vec<f64> = (0..24).map(|i| law.quantile((f64::from(i) + 0.37) / 24.0).unwrap()).list();
        let expand = |kernel: &Kernel| {
            let mut rows = kernel.rows().allocate();
            kernel.expand(&z, &mut rows);
            rows
        };
        let (each, plain) = (levels::on_each(|| expand(&law.kernel(0.0))), expand(&Kernel::numerical(&law)));
        assert!(each.iter().all(|rows| *rows == each[0]), "{law:?}");
        for (row, (fast, plain)) in each[0].iter().zip(&plain).enumerate() {
            let size = plain.iter().fold(0.0, |size, x| x.abs().max(size));
            if fast.iter().all(|&x| x == 0.0) {
                // A derivative that is 0 leaves only the rounding of a second difference.
                assert!(size < 1e-7, "row {row} of {law:?}");
                continue;
            }
            for t in 0..z.len() {
                let tolerance = if row == Rows::VALUE {
                    1e-11 * size.max(1.0)
                } else {
                    2e-3 * plain[t].abs() + 1e-4 * size + 1e-11
                };
                assert!(
                    (fast[t] - plain[t]).abs() <= tolerance,
                    "row {row} of {law:?} at {}: {} against {}",
                    z[t],
                    fast[t],
                    plain[t]
                );
            }
        }
    }
}

#[test]
fn samplers_pass_a_kolmogorov_smirnov_test() {
    const DRAWS: usize = 20_000;
    let mut rng = crate::seeded(2);
    for law in members() {
        let (standard, placement) = StandardForm::standardise(&law).unwrap();
        let noise = Noise::new(standard);
        let sorted = crate::numeric::reduce::sorted(
            (0..DRAWS).map(|_| (law.sample(&mut rng) - placement.location) / placement.scale),
        );
        let distance = (0..DRAWS)
            .map(|i| (noise.tails(sorted[i])[0] - (i as f64 + 0.5) / DRAWS as f64).abs())
            .fold(0.0, f64::max);
        // The 0.01% critical value, since some fifty laws are tested.
        assert!(distance * (DRAWS as f64).sqrt() < 2.23, "{law:?}: {distance}");
    }
}

#[test]
fn moments_lead_back_to_the_member() {
    // Four moments cannot settle the share and the ratio of a symmetric law.
    for (law, _) in references().into_iter().filter(|(law, _)| law.downcast::<ContaminatedNormal>().is_none())
    {
        let Some(excess_kurtosis) = law.excess_kurtosis() else { continue };
        let moments = Moments::new(law.mean().unwrap(), law.variance().unwrap())
            .with_shape(law.skewness().unwrap(), excess_kurtosis);
        let is_law = |found: &AnyUnivariate| {
            found.values().iter().zip(law.values()).all(|(a, b)| (a - b).abs() < 1e-4 * (1.0 + b.abs()))
        };
        assert!(law.matching(&moments).unwrap().iter().any(is_law), "{law:?}: {:?}", law.matching(&moments));
    }
}

#[test]
fn special_moments_match_closed_forms() {
    // At shape 2 the SGN is a skew-normal, whose MGF is 2 exp(t²/2) Φ(δ t).
    let sgn = SkewGeneralizedNormal::new(1.0, 2f64.sqrt(), 2.0, 3.0).unwrap();
    let delta = 3.0 / 10f64.sqrt();
    assert_relative_eq!(
        sgn.mgf(0.7).unwrap(),
        2.0 * (0.7f64 + 0.245).exp() * Normal::default().cdf(0.7 * delta),
        max_relative = 1e-11
    );
    let first = delta * (2.0 / std::f64::consts::PI).sqrt();
    assert_relative_eq!(
        sgn.moment(3).unwrap(),
        4.0 + 3.0 * first + first * (3.0 - delta * delta),
        max_relative = 1e-11
    );

    // Bondon's (3).
    let (pi, epsilon, scale) = (std::f64::consts::PI, 0.6f64, 1.5f64);
    let law = EpsilonSkewNormal::new(2.0, scale, epsilon).unwrap();
    let third =
        8f64.sqrt() * scale.powi(3) * epsilon / pi.powf(1.5) * ((5.0 * pi - 16.0) * epsilon.powi(2) - pi);
    let fourth = 4.0
        * scale.powi(4)
        * (epsilon / pi).powi(2)
        * ((40.0 * pi - 3.0 * pi * pi - 96.0) * epsilon.powi(2) + pi * (3.0 * pi - 8.0));
    assert_relative_eq!(law.cumulant(3).unwrap(), third, max_relative = 1e-12);
    assert_relative_eq!(law.cumulant(4).unwrap(), fourth, max_relative = 1e-12);
}
