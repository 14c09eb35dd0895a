//! The days of the solar terms, and the lunisolar calendar of China and Korea.
//!
//! The series are the usual short ones, good to a few minutes. Times are days since 1970 in UTC, and `zone` is the hours
//! by which the local clock is ahead of it.

use std::ops::RangeInclusive;

use crate::calendar::days::day_of;

/// Those in which the days are tested. Before them Korea's clock was another.
pub(super) const YEARS: RangeInclusive<i32> = 1962..=2099;

const TROPICAL_YEAR: f64 = 365.242_19;
const SYNODIC_MONTH: f64 = 29.530_588_861;
/// The first mean new moon of 2000, in terrestrial time.
const NEW_MOON: f64 = 10_962.597_66;
/// By how much terrestrial time is ahead of UTC in this century.
const DELTA_T: f64 = 69.0 / 86_400.0;

fn sin(degrees: f64) -> f64 {
    degrees.to_radians().sin()
}

/// The sun's apparent longitude in degrees. It rises without wrapping around.
fn sun(time: f64) -> f64 {
    // Julian centuries since 1900.
    let t = (time + DELTA_T + 25_567.5) / 36_525.0;
    let mean = 279.696_68 + 36_000.768_92 * t + 0.000_302_5 * t * t;
    let anomaly = 358.475_83 + 35_999.049_75 * t - 0.000_15 * t * t;
    let centre = (1.919_46 - 0.004_789 * t) * sin(anomaly)
        + (0.020_094 - 0.000_1 * t) * sin(2.0 * anomaly)
        + 0.000_293 * sin(3.0 * anomaly);
    // Venus twice, Jupiter, the moon, and a term of long period.
    let perturbations = 0.001_34 * sin(243.23 + 22_518.754_1 * t)
        + 0.001_54 * sin(306.57 + 45_037.508_2 * t)
        + 0.002_00 * sin(42.69 + 32_964.357_7 * t)
        + 0.001_79 * sin(350.74 + 445_267.114_2 * t)
        + 0.001_78 * sin(231.19 + 20.2 * t);
    let aberration_and_nutation = -0.005_69 - 0.004_79 * sin(259.18 - 1_934.142 * t);
    mean + centre + perturbations + aberration_and_nutation
}

/// The day in `year` on which the sun's longitude is these `degrees`, from 0 at the March equinox to 270.
pub(super) fn solar_term(year: i32, degrees: f64, zone: f64) -> i32 {
    let mut time = f64::from(day_of(year, 3, 21)) + TROPICAL_YEAR * degrees / 360.0;
    // The sun's speed is within 4% of its mean, so each round gains a factor of 25.
    for _ in 0..5 {
        time += TROPICAL_YEAR * ((degrees - sun(time) + 180.0).rem_euclid(360.0) - 180.0) / 360.0;
    }
    (time + zone / 24.0).floor() as i32
}

/// The day of a new moon, counted from the first of 2000.
fn new_moon(lunation: i32, zone: f64) -> i32 {
    let k = f64::from(lunation);
    let t = k / 1236.85;
    // The mean anomalies of the sun and the moon, the moon's argument of latitude, and its node.
    let solar = 2.5534 + 29.105_356_7 * k;
    let lunar = 201.5643 + 385.816_935_28 * k + 0.010_758_2 * t * t;
    let latitude = 160.7108 + 390.670_502_84 * k - 0.001_611_8 * t * t;
    let node = 124.7746 - 1.563_755_88 * k;
    let eccentricity = 1.0 - 0.002_516 * t;
    let of_moon = -0.407_20 * sin(lunar) + 0.016_08 * sin(2.0 * lunar) - 0.000_42 * sin(3.0 * lunar)
        + 0.010_39 * sin(2.0 * latitude)
        - 0.001_11 * sin(lunar - 2.0 * latitude)
        - 0.000_57 * sin(lunar + 2.0 * latitude)
        - 0.000_17 * sin(node);
    let of_sun = 0.172_41 * sin(solar) + 0.002_08 * sin(2.0 * solar) + 0.007_39 * sin(lunar - solar)
        - 0.005_14 * sin(lunar + solar)
        + 0.000_56 * sin(2.0 * lunar + solar)
        - 0.000_24 * sin(2.0 * lunar - solar)
        + 0.000_42 * sin(solar + 2.0 * latitude)
        + 0.000_38 * sin(solar - 2.0 * latitude);
    let mean = NEW_MOON + SYNODIC_MONTH * k + 0.000_154_37 * t * t;
    (mean + of_moon + eccentricity * of_sun - DELTA_T + zone / 24.0).floor() as i32
}

/// The first day of a month, from 1 to 10, of the lunar year that begins in `year`.
///
/// The 11th month holds the winter solstice. If there are 13 months from one such to the next, the first in which the sun
/// reaches no multiple of 30° is a leap month, and has no number of its own.
pub(super) fn lunar_month(year: i32, month: i32, zone: f64) -> i32 {
    let [last_winter, next_winter] = [year - 1, year].map(|year| {
        let solstice = solar_term(year, 270.0, zone);
        let nearest = ((f64::from(solstice) - NEW_MOON) / SYNODIC_MONTH).round() as i32;
        nearest - i32::from(new_moon(nearest, zone) > solstice)
    });
    let sign = |lunation: i32| (sun(f64::from(new_moon(lunation, zone)) - zone / 24.0) / 30.0).floor();
    let plain = last_winter + 1 + month;
    let follows_leap =
        next_winter - last_winter == 13 && (last_winter + 1..=plain).any(|k| sign(k) == sign(k + 1));
    new_moon(plain + i32::from(follows_leap), zone)
}
